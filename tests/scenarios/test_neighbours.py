"""What users and guests can aim at a slot's owner, and what the owner is told of it."""

import re

import pytest
from checks import assert_kept
from host import NOBODY, RARE_SLOT, fixed

INSTANCE = "/sys/kernel/tracing/instances/counting"
INTERRUPTS = "irq_vectors/*_entry"
PARANOIA = "/proc/sys/kernel/perf_event_paranoid"
TIMER_MIGRATION = "/proc/sys/kernel/timer_migration"
PERIODS = 20


@pytest.fixture
def timers_stay(lab):
    """Otherwise Linux may happen to move them to a CPU where they disturb nobody."""
    lab.run(f"echo 0 >{TIMER_MIGRATION}")
    yield
    lab.run(f"echo 1 >{TIMER_MIGRATION}")


def meddle(lab, arguments):
    pid = lab.spawn(f"{NOBODY} meddle {arguments}", "/tmp/meddle")
    assert lab.wait_until(lambda: lab.run("cat /tmp/meddle")) == "under way"
    return pid


def count_events(lab, events, condition, script=f"sleep {PERIODS / 100}"):
    """By Linux's own tracing, while the script runs."""
    with lab.paced():
        return int(lab.run(f"""mkdir {INSTANCE}; cd {INSTANCE}
            trap 'cd /; rmdir {INSTANCE}' EXIT; echo 0 >tracing_on
            for event in events/{events}; do
                echo '{condition}' >$event/filter; echo 1 >$event/enable
            done
            echo 1 >tracing_on; {script}; echo 0 >tracing_on
            awk '/^(entries|overrun):/ {{sum += $2}} END {{print sum}}' per_cpu/*/stats"""))


def interrupts_in_each_turn(lab, tid):
    """By Linux's own tracing, and without the one that ends the turn."""
    trace = lab.run(f"""mkdir {INSTANCE}; cd {INSTANCE}
        trap 'cd /; rmdir {INSTANCE}' EXIT; echo 0 >tracing_on; echo 4 >tracing_cpumask
        for event in events/{INTERRUPTS} events/sched_tt/sched_tt_switch; do
            echo 1 >$event/enable
        done
        echo 1 >tracing_on; sleep {(PERIODS + 1) / 100}; echo 0 >tracing_on; cat trace""")
    turns = re.findall(f"next_pid={tid}$(.*?)sched_tt_switch", trace, re.M | re.S)
    return [len(re.findall(f"-{tid} .*_entry:", turn)) - 1 for turn in turns]


# The tick that they had can come once more. A soft timer then waits for its thread.
@pytest.mark.parametrize("way, most_in_a_turn", [
    ("moves", 1), ("cpu-timers", 1), ("wake-ups", 1), ("memory", 1), ("timers", 2)])
@pytest.mark.class_only
def test_a_user_interrupts_a_turn_only_once_or_twice(lab, timers_stay, way, most_in_a_turn):
    victim = lab.run_task(fixed(2, 0, 7, 10))
    meddler = meddle(lab, f"{way} 2")
    # Outside a pace, the emulator's own turns cut any task's periods short.
    with lab.paced():
        before, = lab.tasks().values()
        counts = sorted(interrupts_in_each_turn(lab, victim.tid))
        after, = lab.tasks().values()
    print(f"interrupts in each turn: {counts}")
    # Linux's server for ordinary threads has two of its own in a second.
    assert len(counts) >= PERIODS and sum(max(n - most_in_a_turn, 0) for n in counts) <= 2
    assert lab.thread(meddler).state in "RSD" and after["short_periods"] == before["short_periods"]


def test_the_lower_classes_still_have_their_tick_between_the_turns(lab):
    victim = lab.run_task(fixed(2, 0, 2, 10))
    hogs = lab.hogs_on(2, "-o 0", "-o 0")
    trace = lab.trace(0.1)
    assert_kept(trace, [victim])
    assert min(trace.time_on(hog, 2) for hog in hogs) > 30e6
    assert any({switch.previous, switch.next} == set(hogs) for switch in trace.switches[2])


def test_interrupts_that_get_through_are_counted_reported_and_can_be_stopped(lab):
    lab.start_vm("bystander", "budget='1ms' period='10ms' cores='3'")
    victim = lab.run_task(f"{fixed(2, 0, 7, 10)} --name victim")
    lab.run(f"echo 0 >{PARANOIA}")
    try:
        meddler = meddle(lab, "perf 2")
        seen = count_events(
            lab, INTERRUPTS, f"common_pid == {victim.tid}",
            f"tt-vm list --json >/tmp/before; kill -CONT {meddler}; sleep 0.1\n"
            f"kill -STOP {meddler}; tt-vm list --json >/tmp/after")
        lab.run(f"kill -CONT {meddler}")
        with lab.paced():
            row, = (row for row in lab.json("tt-vm top --json")["rows"] if row["name"] == "victim")
            lab.wait_until(lambda: "disturbed: 'victim'" in lab.log())
        lab.run(f"kill {meddler}")
        finding, = (finding for finding in lab.json("tt-vm doctor --json")["findings"]
                    if finding["check"] == "perf")
        lab.run(finding["fix"])
        lab.fails(f"{NOBODY} meddle perf 2", 1, "perf_event_open")
    finally:
        lab.run(f"echo 3 >{PARANOIA}")
    before, after = (lab.json(f"cat /tmp/{name}")["tasks"][0] for name in ("before", "after"))
    counted = after["interrupts"] - before["interrupts"]
    print(f"{seen} interrupts traced, {counted} counted; top: {row}")
    assert seen > 500 and 0.8 * seen < counted <= seen
    assert 100 * counted < after["lost_ns"] - before["lost_ns"] < 30_000 * counted
    assert row["interrupts"] > 5000 and row["lost"] > 0
    assert {event["name"] for event in lab.history("disturbed") for culprit in event["culprits"][:1]
            if culprit["name"] == "Function call"} == {"victim"}
    assert re.search(r"^victim +\d+\.\dms +\d{4,}$", lab.run("tt-vm status"), re.M)
    assert re.search(r'^tt_vm_task_interrupts_total{task="victim",id="\d+"} \d{4,}$',
                     lab.run("tt-vm metrics"), re.M)


def test_a_late_start_is_counted_as_lost_time(lab):
    lab.configure(slot="10ms")
    victim = lab.run_task(f"{fixed(2, 0, 1, 2)} --name victim")
    with lab.tracing(0.04, pace=50) as recording:
        before = lab.tasks()["victim"]["lost_ns"]
        # Interrupts are off for 3 ms at a time, whenever the core is free.
        lab.run("insmod /lab/preemptirq_delay_test.ko test_mode=irq delay=3000 burst_size=15 "
                "cpu_affinity=2; sleep 0.1; rmmod preemptirq_delay_test")
        lost = lab.tasks()["victim"]["lost_ns"] - before
    trace = recording.trace
    traced = [trace.slot_ns - trace.ran(victim.tid, 2, n) for n in trace.between() if n % 2 == 0]
    assert lost > 1e6
    assert lost == pytest.approx(sum(ns for ns in traced if ns > trace.slot_ns / 16), rel=0.25)


def test_a_parked_guests_periodic_timer_interrupts_nobody(lab, timers_stay):
    lab.start_vm("vm", "budget='2ms' period='10ms' deadline='2ms' cores='2'", guest="halt")
    vcpu, = lab.vcpu_threads("vm")
    neighbour = lab.run_task(fixed(2, 2, 7, 10))
    assert count_events(lab, "timer/hrtimer_expire_entry",
                        f"function.function == apic_timer_fn && common_pid == {neighbour.tid}") == 0
    # Its period is 500 us, so it has three or four in each turn of its own, and one from the gap.
    ticks = count_events(lab, "kvm/kvm_inj_virq", f"common_pid == {vcpu}")
    assert 4 * PERIODS <= ticks <= 5 * (PERIODS + 2)


def test_a_task_that_only_waits_for_a_pi_futex_runs_only_in_its_slots(lab):
    victim = lab.run_task(fixed(2, 1, 7, 10))
    waiter = lab.run_task_without_agent(fixed(2, 0, 1, 10), "meddle pi-futex 3", "/tmp/meddle")
    lab.wait_until(lambda: lab.run("cat /tmp/meddle"))
    trace = lab.trace(0.1)
    assert_kept(trace, [victim])
    ran = [sum(trace.ran(waiter.tid, 2, n) for n in trace.between() if n % 10 == place)
           for place in range(10)]
    # Giving up on the futex takes it a moment, in a slot that is nobody's.
    assert ran[0] > 5e6 and sum(ran[2:8]) == 0
    # On a stock kernel it is an ordinary thread meanwhile, and may use such slots whole.
    assert sum(ran[1:8 if lab.stock else None]) < 1e6


def test_starved_readers_of_sysfs_hold_up_no_admission(lab):
    meddle(lab, "reads 3 /sys/kernel/ssm/slots_missed")
    for _ in range(3):
        assert lab.seconds("timeout 1 tt-vm run --budget 1ms --period 2ms --cores 2 -- true") < 0.2


def test_a_thread_dies_though_no_kernel_worker_can_run(lab):
    lab.configure(housekeeping=False)
    doomed = lab.bind(lab.spawn("spin"), **RARE_SLOT)
    workers = "/sys/devices/virtual/workqueue/cpumask"
    lab.run(f"""former=$(<{workers}); echo 8 >{workers}
        tt-vm run --budget 1ms --period 1ms --cores 3 -- spin & full=$!
        lab-await-program $full spin; kill -KILL {doomed.tid}; sleep 0.05
        [[ ! -e /proc/{doomed.tid} ]] && gone=true || gone=false
        echo stopped >/sys/kernel/ssm/state; kill $full; echo $former >{workers}; $gone""")


def test_the_host_does_not_sleep_under_a_running_schedule(lab):
    victim = lab.run_task(fixed(2, 0, 2, 5))
    with lab.tracing(0.02) as recording:
        lab.fails("echo freeze >/sys/power/state", 1, "Device or resource busy")
    assert_kept(recording.trace, [victim])
    assert "cannot sleep while the schedule runs" in lab.run("dmesg")

"""SCHED_TT itself, with plain processes."""

import pytest
from checks import assert_kept, assert_pattern
from driver import wait_until
from host import SCHED_TT, SLOT_NS, fixed

# So rare a slot that whatever waits for it fails the test.
ONCE_AN_HOUR = {"budget": 1, "period": 180000, "offset": 179999, "cores": "2"}


def test_a_thread_runs_in_its_slots_and_lower_classes_get_the_rest(lab):
    first, second = lab.run_task(fixed(2, 1, 2, 5)), lab.run_task(fixed(2, 4, 1, 5))
    ordinary = lab.spawn("taskset -c 2 spin")
    thread = lab.thread(first.tid)
    assert (thread.policy, thread.priority, thread.allowed) == (SCHED_TT, -102, "2")
    trace = lab.trace(2)
    assert_kept(trace, [first, second])
    assert_pattern(trace, 2, {first.tid: "a", second.tid: "b", ordinary: "o"}, "oaaob")


def test_it_is_above_fifo_99_and_deadline(lab):
    promises = [lab.run_task(fixed(core, 0, 3, 5)) for core in (2, 3)]
    hogs = [*lab.hogs([2]), lab.spawn("taskset -c 3 chrt -d -T 90000000 -P 100000000 0 spin")]
    wait_until(lambda: [lab.thread(hog).policy for hog in hogs] == [1, 6])
    trace = lab.trace(2)
    assert_kept(trace, promises)
    for core, hog in zip((2, 3), hogs):
        assert len(trace.held(hog, core, trace.between())) > len(trace.between()) / 4


def test_a_sleeping_threads_slot_goes_to_lower_classes_until_it_wakes(lab):
    sleeper = lab.run_task(fixed(3, 0, 4, 5), "spin never")
    hog, = lab.hogs([3])
    trace = lab.trace(2)
    wakes = [switch for switch in trace.switches[3] if switch.next == sleeper.tid]
    assert len(wakes) > len(trace.between())
    assert trace.time_on(hog, 3) > trace.time_on(sleeper.tid, 3)


def test_the_policy_comes_only_with_a_binding(lab):
    promise = lab.run_task(fixed(2, 0, 1, 5))
    lab.fails(f"chrt -f -p 50 {promise.tid}", 1, "Device or resource busy")
    lab.fails(f"chrt -o -p 0 {promise.tid}", 1, "Device or resource busy")
    assert lab.thread(promise.tid).policy == SCHED_TT
    assert "take-the-policy EINVAL" in lab.run("device-probe")


@pytest.mark.parametrize("signal", ["KILL", "TERM", "QUIT"])
def test_a_fatal_signal_ends_a_thread_outside_its_slot_at_once(lab, signal):
    # A background job of a script ignores SIGQUIT.
    pid = lab.spawn("env --default-signal=QUIT spin")
    lab.hogs()
    lab.bind(pid, **ONCE_AN_HOUR)
    wait_for_it = f"timeout 20 tail -s 0.02 --pid={pid} -f /dev/null"
    assert lab.seconds(f"kill -{signal} {pid}; {wait_for_it}") < 2
    assert not lab.tasks()


def test_exit_frees_the_binding_and_a_reused_tid_gets_nothing(lab):
    lab.load([{"name": "t", "core": 2, "budget": 3, "period": 5}])
    pid = int(lab.run("tt-vm run --task t -- sh -c 'echo $$'"))
    assert lab.tasks()["t"]["tid"] is None
    heir = lab.spawn(f"echo {pid - 1} >/proc/sys/kernel/ns_last_pid; spin")
    assert heir == pid
    trace = lab.trace(0.5)
    assert lab.thread(heir).policy == 0 and lab.tasks()["t"]["tid"] is None
    assert trace.time_on(heir, 2) == 0


def test_children_and_new_threads_are_ordinary_and_off_the_tt_cores(lab):
    lab.run("echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control; mkdir -p /sys/fs/cgroup/parent")
    lab.spawn(f"echo 0 >/sys/fs/cgroup/parent/cgroup.procs; "
              f"taskset -c 1-3 tt-vm run {fixed(2, 0, 3, 5)} -- spawn", "/tmp/ids")
    lines = wait_until(lambda: len(found := lab.run("cat /tmp/ids").splitlines()) == 3 and found)
    threads = {role: lab.thread(tid) for role, tid in map(str.split, lines)}
    assert {role: (thread.policy, thread.allowed) for role, thread in threads.items()} == {
        "parent": (SCHED_TT, "2"), "child": (0, "1"), "thread": (0, "1")}
    assert threads["child"].cpu == threads["thread"].cpu == 1


@pytest.mark.parametrize("ending", [
    "tt-vm load /out/empty.json", "echo stopped >/sys/kernel/ssm/state", "rmmod ssm"])
def test_unbinding_gives_back_the_former_policy_and_affinity(lab, ending):
    lab.put("empty.json", '{"version": 1}')
    lab.load([{"name": name, "budget": 1, "period": 5} for name in "ab"])
    pids = [lab.spawn("taskset -c 1,3 chrt -r 7 sleep 999"), lab.spawn("nice -n 5 chrt -b 0 spin")]
    wait_until(lambda: [lab.thread(pid).policy for pid in pids] == [2, 3])
    before = [lab.thread(pid) for pid in pids]
    for pid, name in zip(pids, "ab"):
        lab.bind(pid, task=name)
        assert lab.thread(pid).policy == SCHED_TT

    lab.run(ending)
    wait_until(lambda: SCHED_TT not in [lab.thread(pid).policy for pid in pids], 5)
    for pid, was in zip(pids, before):
        now = lab.thread(pid)
        assert (now.policy, now.rt_priority, now.nice, now.allowed) == (
            was.policy, was.rt_priority, was.nice, was.allowed)
    ticks = lab.thread(pids[1]).ticks
    wait_until(lambda: lab.thread(pids[1]).ticks > ticks + 10)


def test_affinity_and_cpuset_changes_wait_until_it_is_unbound(lab):
    promise = lab.run_task(fixed(2, 0, 2, 5))
    lab.fails(f"taskset -pc 0-1,3 {promise.tid}", 1, "Device or resource busy")
    with lab.tracing(1.5) as recording:
        lab.run(f"""taskset -pc 1-2 {promise.tid}
            cd /sys/fs/cgroup; echo +cpuset >cgroup.subtree_control; mkdir -p narrow
            echo 0-3 >narrow/cpuset.cpus; echo {promise.tid} >narrow/cgroup.procs
            echo 0-1 >narrow/cpuset.cpus""")
    assert_kept(recording.trace, [promise])
    lab.run("echo stopped >/sys/kernel/ssm/state")
    assert lab.thread(promise.tid).allowed == "1"


def test_a_tt_core_stays_online_while_the_schedule_runs(lab):
    promise = lab.run_task(fixed(3, 0, 2, 5))
    online = "/sys/devices/system/cpu/cpu{}/online"
    with lab.tracing(2) as recording:
        lab.fails(f"echo 0 >{online.format(3)}", 1, "Device or resource busy")
    assert_kept(recording.trace, [promise])
    # Unplugging another CPU stops the whole machine for a moment, so it is not traced.
    lab.run(f"echo 0 >{online.format(1)}; echo 1 >{online.format(1)}")
    assert_kept(lab.trace(1), [promise])
    lab.run(f"echo stopped >/sys/kernel/ssm/state; echo 0 >{online.format(3)}")
    lab.fails("echo running >/sys/kernel/ssm/state", 1, "Invalid argument")
    lab.run(f"echo 1 >{online.format(3)}")


def test_the_freezer_works(lab):
    promise = lab.run_task(fixed(2, 0, 2, 5))
    lab.run(f"""mkdir -p /sys/fs/cgroup/ice; cd /sys/fs/cgroup/ice
        echo {promise.tid} >cgroup.procs; echo 1 >cgroup.freeze
        timeout 5 sh -c 'until grep -q "frozen 1" cgroup.events; do sleep 0.05; done'""")
    assert lab.trace(0.5).time_on(promise.tid, 2) == 0
    lab.run("echo 0 >/sys/fs/cgroup/ice/cgroup.freeze")
    assert_kept(lab.trace(1), [promise])


def test_cpu_time_is_accounted(lab):
    promise = lab.run_task(fixed(2, 0, 2, 5))
    group = "/sys/fs/cgroup/counted"
    lab.run(f"mkdir -p {group}; echo {promise.tid} >{group}/cgroup.procs")
    sample = (f"read ran waited _ </proc/{promise.tid}/schedstat; "
              f"read -a stat </proc/{promise.tid}/stat; "
              f"read _ usage <{group}/cpu.stat; echo $EPOCHREALTIME $ran $waited "
              "$((stat[13] + stat[14])) $usage")
    before, after = (
        [float(value) for value in line.split()]
        for line in lab.run(f"{sample}; sleep 4; {sample}").splitlines())
    elapsed, ran, waited, ticks, usage = (b - a for a, b in zip(before, after))
    assert [ran / 1e9, ticks / 100, usage / 1e6] == pytest.approx([0.4 * elapsed] * 3, rel=0.1)
    # This is what KVM gives the guest as steal time.
    assert waited / 1e9 == pytest.approx(0.6 * elapsed, rel=0.1)


def stall(cpu, milliseconds):
    return (f"insmod /lab/preemptirq_delay_test.ko test_mode=irq delay={milliseconds}000 "
            f"cpu_affinity={cpu}; rmmod preemptirq_delay_test")


def test_a_stalled_manager_costs_no_slot(lab):
    promises = [lab.run_task(fixed(2, 0, 2, 5)), lab.run_task(fixed(2, 2, 2, 5))]
    late = "cat /sys/kernel/ssm/late_decisions"
    before = int(lab.run(late))
    with lab.tracing() as recording:
        lab.run(f"taskset -c 1 sh -c '{stall('$(cat /sys/kernel/ssm/manager_cpu)', 1000)}'")
    assert_kept(recording.trace, promises)
    assert int(lab.run(late)) - before >= 20


def test_a_stalled_core_counts_its_misses_and_goes_on_in_step(lab):
    promises = [lab.run_task(fixed(2, 0, 2, 5)), lab.run_task(fixed(2, 2, 2, 5))]
    with lab.tracing() as recording:
        lab.run("echo 1 >/sys/kernel/tracing/events/ssm/ssm_miss/enable")
        lab.run(f"sleep 0.1; {stall(2, 500)}; sleep 1")
    trace = recording.trace
    lost = [n for n in trace.between() if trace.stalled(2, n) and n % 5 != 4]
    assert len(lost) >= 18
    assert_kept(trace, promises, punctual=False)
    reported = (lab.out / "trace").read_text()
    assert sum(f"core=2 slot={n}\n" in reported for n in lost) >= len(lost) - 2
    assert sum(task["slots_missed"] for task in lab.tasks().values()) >= 18
    assert "missed: 'spin/" in lab.run("cat /var/log/tt-vmd.log")


def test_slots_do_not_drift(lab):
    lab.run_task(fixed(2, 0, 1, 2))
    trace = lab.trace(3)
    starts = [slot.start - trace.epoch_ns - n * SLOT_NS for n, slot in trace.slots[2].items()]
    assert 0 <= min(starts[:30]) < SLOT_NS / 20 and 0 <= min(starts[-30:]) < SLOT_NS / 20

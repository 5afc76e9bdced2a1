"""What a kernel without SCHED_TT has to do in another way."""

import json

import pytest
from checks import assert_kept, assert_no_slot_lost
from host import BOUND, NOBODY, RARE_SLOT, SLOT_PACE, fixed
from judge import LIMIT_NS

pytestmark = pytest.mark.stock_only
# After an idle time, the fair server first steps in at the end of its second period.
SECONDS = 2.2


def findings(lab):
    report = json.loads(lab.attempt("tt-vm doctor --json").stdout)
    return {item["check"]: item for item in report["findings"]}


def time_taken(trace, promise, threads):
    """By these threads, within the promise's fixed window and after its turn has begun."""
    return sum(max(0, trace.ran(tid, promise.core, number) - LIMIT_NS * (place == 0))
               for number in trace.between() for tid in threads
               for place in [number % promise.period - promise.offset]
               if 0 <= place < promise.budget)


def system_call_hog(lab, core):
    pid = lab.spawn("spin in-kernel")
    lab.run(f"lab-await-program {pid} spin; taskset -pc {core} {pid}")
    return pid


def test_the_fair_server_takes_nothing_with_the_default_housekeeping(lab):
    lab.configure(housekeeping=True)
    assert lab.tt_vm("status")["dispatcher"] == "stock"
    assert lab.run("cat /sys/kernel/debug/sched/fair_server/cpu[23]/runtime | uniq") == "50000000"
    assert findings(lab)["fair server"]["level"] == "ok"
    promises = [lab.run_task(fixed(2, 0, 18, 20)), lab.run_task(fixed(3, 0, 6, 20))]
    others = [system_call_hog(lab, core) for core in (2, 3)]
    others += [tid for core in (2, 3) for tid in lab.hogs_on(core, "-o 0", "-f 97", "-r 1")]
    trace = lab.trace(SECONDS, SLOT_PACE)
    assert_no_slot_lost(trace, promises)
    assert [time_taken(trace, promise, others) for promise in promises] == [0, 0]


def test_what_the_fair_server_takes_without_housekeeping_is_counted_and_named(lab):
    lab.configure(housekeeping=False)
    assert findings(lab)["fair server"]["level"] == "warning"
    victim = lab.run_task(f"{fixed(2, 0, 9, 10)} --name victim")
    hog = system_call_hog(lab, 2)
    lab.hogs_on(2, "-f 97")
    with lab.tracing(pace=SLOT_PACE) as recording:
        before = lab.tasks()["victim"]["lost_ns"]
        lab.run(f"sleep {SECONDS}")
        lost = lab.tasks()["victim"]["lost_ns"] - before
    taken = time_taken(recording.trace, victim, [hog])
    assert taken > 1e6 and lost == pytest.approx(taken, rel=0.15)


def test_a_task_that_stays_in_the_kernel_costs_its_neighbour_little_and_that_is_counted(lab):
    lab.configure(slot="10ms")
    lab.run_task(fixed(2, 0, 1, 4), "spin in-kernel")
    victim = lab.run_task(f"{fixed(2, 1, 2, 4)} --name victim")
    with lab.tracing(pace=SLOT_PACE) as recording:
        before = lab.tasks()["victim"]["lost_ns"]
        lab.run("sleep 0.4")
        lost = lab.tasks()["victim"]["lost_ns"] - before
    trace = recording.trace
    losses = [trace.slot_ns - trace.ran(victim.tid, 2, n) for n in trace.between() if n % 4 == 1]
    assert len(losses) >= 9 and trace.slot_ns / 16 < max(losses) < trace.slot_ns / 16 + 400_000
    assert lost == pytest.approx(sum(losses), rel=0.25)


def test_chrt_taskset_and_cpusets_are_undone_reported_and_kept_for_later(lab):
    promise = lab.run_task(fixed(2, 0, 2, 5))
    tid = promise.tid
    lab.hogs_on(2, "-f 97")
    lab.run("cd /sys/fs/cgroup; echo +cpuset >cgroup.subtree_control; mkdir -p narrow\n"
            "echo 0-1 >narrow/cpuset.cpus")
    for change in (f"chrt -f -p 99 {tid}", f"chrt -b -p 0 {tid}", f"taskset -pc 1,3 {tid}",
                   f"echo {tid} >/sys/fs/cgroup/narrow/cgroup.procs"):
        lab.run(change)
        assert_kept(lab.trace(0.03), [promise])
    for kind in ("policy", "affinity"):
        assert f"thread {tid} is bound to a task, so the change of its {kind}" in lab.run("dmesg")
    lab.run("echo stopped >/sys/kernel/ssm/state")
    assert (lab.thread(tid).policy, lab.thread(tid).allowed) == (3, "1")


def test_a_thread_can_neither_keep_its_priority_nor_lend_it_outside_its_slots(lab):
    holder = lab.spawn(f"{NOBODY} taskset -c 1 pi-lock /tmp/lock 9999999", "/tmp/holder")
    lab.wait_until(lambda: "locked" in lab.run("cat /tmp/holder"))
    waiter = lab.spawn(f"{NOBODY} pi-lock /tmp/lock 0")
    lab.wait_until(lambda: lab.thread(waiter).state == "S")
    lab.bind(waiter, **RARE_SLOT)
    lab.wait_until(lambda: lab.thread(holder).priority == 20)

    tid = lab.spawn(f"{NOBODY} sleep 999")
    lab.bind(tid, budget=1, period=5)
    lab.fails(f"{NOBODY} chrt -R -f -p 97 {tid}", 1, "not permitted")
    lab.run("echo stopped >/sys/kernel/ssm/state")
    assert (lab.thread(tid).policy, lab.thread(tid).rt_priority) == (0, 0)


def test_no_cpu_is_unplugged_under_a_running_schedule(lab):
    online = "/sys/devices/system/cpu/cpu3/online"
    lab.fails(f"echo 0 >{online}", 1, "Device or resource busy")
    lab.run(f"echo stopped >/sys/kernel/ssm/state; echo 0 >{online}; echo 1 >{online}")


def test_both_modules_unload_under_threads_that_sleep_are_parked_or_are_held(lab):
    sleeper, parked = lab.spawn("sleep 999"), lab.spawn("spin")
    for tid, offset in ((sleeper, 999998), (parked, 999999)):
        lab.bind(tid, **{**RARE_SLOT, "offset": offset, "deadline": 1})
    lab.run_task(fixed(3, 0, 19, 20))
    held, = lab.hogs([3])
    assert (lab.thread(parked).policy, lab.thread(parked).state) == (BOUND, "I")
    lab.stop_agent()
    lab.run("rmmod ssm")
    assert (lab.thread(sleeper).policy, lab.thread(sleeper).state) == (0, "S")
    assert [lab.thread(tid).state for tid in (parked, held)] == ["R", "R"]
    lab.run(f"kill {held}; rmmod tt_stock")
    lab.run(f"kill {sleeper}; while [[ -e /proc/{sleeper} ]]; do sleep 0.01; done")


def test_the_doctor_names_a_kernel_thread_that_outranks_the_vms(lab):
    assert findings(lab)["kernel threads"]["level"] == "ok"
    pid = lab.run("pgrep -x ktimers/2")
    lab.run(f"chrt -f -p 98 {pid}")
    try:
        finding = findings(lab)["kernel threads"]
        lab.run(finding["fix"])
        assert "ktimers/2" in finding["message"]
        assert findings(lab)["kernel threads"]["level"] == "ok"
    finally:
        lab.run(f"chrt -f -p 1 {pid}")

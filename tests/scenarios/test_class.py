"""The dispatcher itself, with plain processes."""

import re

import judge
import pytest
from checks import assert_faultless, assert_kept, assert_pattern
from host import BOUND, FINE_PACE, RARE_SLOT, UNLOAD, fixed


@pytest.mark.both_dispatchers
def test_a_thread_runs_in_its_slots_and_lower_classes_get_the_rest(lab):
    first, second = lab.run_task(fixed(2, 1, 2, 5)), lab.run_task(fixed(2, 4, 1, 5))
    ordinary, = lab.hogs_on(2, "-o 0")
    thread = lab.thread(first.tid)
    assert (thread.policy, thread.allowed) == (BOUND, "2")
    assert lab.stock or thread.priority == -102
    assert lab.run("cat /sys/kernel/realtime") == "1"
    trace = lab.trace()
    assert_kept(trace, [first, second])
    assert_pattern(trace, 2, {first.tid: "a", second.tid: "b", ordinary: "o"}, "oaaob")


@pytest.mark.both_dispatchers
def test_it_is_above_fifo_99_and_deadline(lab):
    promises = [lab.run_task(fixed(core, 0, 3, 5)) for core in (2, 3)]
    hogs = [*lab.hogs([2]), *lab.hogs_on(3, "-d -T 4500000 -P 5000000 0")]
    assert [lab.thread(hog).policy for hog in hogs] == [1, 6]
    trace = lab.trace()
    assert_kept(trace, promises)
    for core, hog in zip((2, 3), hogs):
        # On a stock kernel, real-time threads have only the end of a housekeeping slot.
        assert_pattern(trace, core, {hog: "h"}, ("....h" if lab.stock else "...hh") + "...hh" * 3)


def test_a_sleeping_threads_slot_goes_to_lower_classes_until_it_wakes(lab):
    sleeper = lab.run_task(fixed(3, 0, 4, 5), "spin never")
    hog, = lab.hogs([3])
    trace = lab.trace()
    wakes = [switch for switch in trace.switches[3] if switch.next == sleeper.tid]
    assert len(wakes) > len(trace.between())
    assert trace.time_on(hog, 3) > trace.time_on(sleeper.tid, 3)


@pytest.mark.class_only
def test_the_policy_comes_only_with_a_binding(lab):
    promise = lab.run_task(fixed(2, 0, 1, 5))
    lab.fails(f"chrt -f -p 50 {promise.tid}", 1, "Device or resource busy")
    lab.fails(f"chrt -o -p 0 {promise.tid}", 1, "Device or resource busy")
    assert lab.thread(promise.tid).policy == BOUND
    assert "take-the-policy EINVAL" in lab.run("device-probe")


@pytest.mark.parametrize("signal", ["KILL", "TERM", "QUIT"])
def test_a_fatal_signal_ends_a_thread_outside_its_slot_at_once(lab, signal):
    # A background job of a script ignores SIGQUIT.
    pid = lab.spawn("env --default-signal=QUIT spin")
    lab.hogs()
    lab.bind(pid, **RARE_SLOT)
    wait_for_it = f"timeout 20 tail -s 0.002 --pid={pid} -f /dev/null"
    assert lab.seconds(f"kill -{signal} {pid}; {wait_for_it}") < 1
    assert not lab.tasks()


@pytest.mark.class_only
@pytest.mark.parametrize("signal", ["KILL", "TERM"])
def test_a_killed_threads_former_priority_cannot_hold_up_its_killer(lab, signal):
    pid = int(lab.run("""spin & echo $!; lab-await-program $! spin; kill -STOP $!
        until grep -q 'State:.T' /proc/$!/status; do sleep 0.001; done
        taskset -pc 1 $! >/dev/null; chrt -f -p 50 $!"""))
    lab.bind(pid, budget=1, period=5)
    # The class's own thread preempts the killer, on the CPU to which the victim returns.
    assert lab.run(f"""kill -CONT {pid}; unbinder=$(pgrep -x sched_tt)
        {{ taskset -pc 0 $BASHPID; taskset -pc 1 $unbinder; chrt -f -p 1 $unbinder; }} >/dev/null
        taskset -c 1 kill -{signal} {pid} & sleep 0.05
        [[ ! -e /proc/{pid} ]] || {{ echo it lives; chrt -o -p 0 {pid}; }}
        chrt -o -p 0 $unbinder; taskset -pc 0-1 $unbinder >/dev/null""") == ""


def test_exit_frees_the_binding_and_a_reused_tid_gets_nothing(lab):
    lab.load([{"name": "t", "core": 2, "budget": 3, "period": 5}])
    pid = int(lab.run("tt-vm run --task t -- sh -c 'echo $$'"))
    assert lab.tasks()["t"]["tid"] is None
    heir = lab.spawn(f"echo {pid - 1} >/proc/sys/kernel/ns_last_pid; spin")
    assert heir == pid
    trace = lab.trace()
    assert lab.thread(heir).policy == 0 and lab.tasks()["t"]["tid"] is None
    assert trace.time_on(heir, 2) == 0


@pytest.mark.both_dispatchers
def test_children_and_new_threads_are_ordinary_and_off_the_tt_cores(lab):
    lab.run("echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control; mkdir -p /sys/fs/cgroup/parent")
    lab.spawn(f"echo 0 >/sys/fs/cgroup/parent/cgroup.procs; "
              f"taskset -c 1-3 tt-vm run {fixed(2, 0, 3, 5)} -- spawn", "/tmp/ids")
    lab.wait_until(lambda: lab.run("wc -l </tmp/ids") == "3")
    lines = lab.run("cat /tmp/ids").splitlines()
    threads = {role: lab.thread(tid) for role, tid in map(str.split, lines)}
    assert {role: (thread.policy, thread.allowed) for role, thread in threads.items()} == {
        "parent": (BOUND, "2"), "child": (0, "1"), "thread": (0, "1")}
    assert threads["child"].cpu == threads["thread"].cpu == 1


@pytest.mark.parametrize("ending", [
    "tt-vm load /out/empty.json", "echo stopped >/sys/kernel/ssm/state", UNLOAD])
def test_unbinding_gives_back_the_former_policy_and_affinity(lab, ending):
    lab.put("empty.json", '{"version": 1}')
    lab.load([{"name": name, "budget": 1, "period": 5} for name in "ab"])
    pids = [lab.spawn("taskset -c 1,3 chrt -r 7 sleep 999"), lab.spawn("nice -n 5 chrt -b 0 spin")]
    lab.wait_until(lambda: [lab.thread(pid).policy for pid in pids] == [2, 3])
    before = [lab.thread(pid) for pid in pids]
    for pid, name in zip(pids, "ab"):
        lab.bind(pid, task=name)
        assert lab.thread(pid).policy == BOUND

    lab.run(ending)
    lab.wait_until(lambda: BOUND not in [lab.thread(pid).policy for pid in pids])
    for pid, was in zip(pids, before):
        now = lab.thread(pid)
        assert (now.policy, now.rt_priority, now.nice, now.allowed) == (
            was.policy, was.rt_priority, was.nice, was.allowed)
    ticks = lab.thread(pids[1]).ticks
    lab.wait_until(lambda: lab.thread(pids[1]).ticks > ticks + 2)


@pytest.mark.class_only
def test_affinity_and_cpuset_changes_wait_until_it_is_unbound(lab):
    promise = lab.run_task(fixed(2, 0, 2, 5))
    lab.fails(f"taskset -pc 0-1,3 {promise.tid}", 1, "Device or resource busy")
    with lab.tracing(0.06) as recording:
        lab.run(f"""taskset -pc 1-2 {promise.tid}
            cd /sys/fs/cgroup; echo +cpuset >cgroup.subtree_control; mkdir -p narrow
            echo 0-3 >narrow/cpuset.cpus; echo {promise.tid} >narrow/cgroup.procs
            echo 0-1 >narrow/cpuset.cpus""")
    assert_kept(recording.trace, [promise])
    lab.run("echo stopped >/sys/kernel/ssm/state")
    assert lab.thread(promise.tid).allowed == "1"


@pytest.mark.class_only
def test_a_tt_core_stays_online_while_the_schedule_runs(lab):
    promise = lab.run_task(fixed(3, 0, 2, 5))
    online = "/sys/devices/system/cpu/cpu{}/online"
    with lab.tracing(0.06) as recording:
        lab.fails(f"echo 0 >{online.format(3)}", 1, "Device or resource busy")
    assert_kept(recording.trace, [promise])
    # Unplugging another CPU stops the whole machine for a moment, so it is not traced.
    lab.run(f"echo 0 >{online.format(1)}; echo 1 >{online.format(1)}")
    assert_kept(lab.trace(), [promise])
    lab.run(f"echo stopped >/sys/kernel/ssm/state; echo 0 >{online.format(3)}")
    lab.fails("echo running >/sys/kernel/ssm/state", 1, "Invalid argument")
    lab.run(f"echo 1 >{online.format(3)}")


def test_the_freezer_works(lab):
    promise = lab.run_task(fixed(2, 0, 2, 5))
    lab.run(f"""mkdir -p /sys/fs/cgroup/ice; cd /sys/fs/cgroup/ice
        echo {promise.tid} >cgroup.procs; echo 1 >cgroup.freeze
        timeout 5 sh -c 'until grep -q "frozen 1" cgroup.events; do sleep 0.005; done'""")
    assert lab.trace().time_on(promise.tid, 2) == 0
    lab.run("echo 0 >/sys/fs/cgroup/ice/cgroup.freeze")
    assert_kept(lab.trace(), [promise])


@pytest.mark.class_only
def test_cpu_time_is_accounted(lab):
    promise = lab.run_task(fixed(2, 1, 8, 20))
    group = "/sys/fs/cgroup/counted"
    lab.run(f"mkdir -p {group}; echo {promise.tid} >{group}/cgroup.procs")
    # Both samples are taken between its turns, when all that it has run is accounted for.
    sample = f"""until slot=$(</sys/kernel/ssm/slot) && ((slot % 20 == 10)); do :; done
        read ran waited _ </proc/{promise.tid}/schedstat; read -a stat </proc/{promise.tid}/stat
        read _ usage <{group}/cpu.stat; echo $slot $ran $waited $((stat[13] + stat[14])) $usage"""
    with lab.paced(FINE_PACE):
        samples = lab.run(f"sleep 0.02; {sample}; sleep 0.3; {sample}")
    before, after = (map(int, line.split()) for line in samples.splitlines())
    slots, ran, waited, ticks, usage = (b - a for a, b in zip(before, after))
    # What it waited is what KVM gives a guest as steal time.
    assert [ran / 1e6, usage / 1e3, waited / 1e6] == pytest.approx(
        [0.4 * slots, 0.4 * slots, 0.6 * slots], rel=0.01)
    assert 10 * ticks == pytest.approx(0.4 * slots, abs=20)


def stall(cpu, milliseconds):
    return (f"insmod /lab/preemptirq_delay_test.ko test_mode=irq delay={milliseconds}000 "
            f"cpu_affinity={cpu}; rmmod preemptirq_delay_test")


def test_a_stalled_manager_costs_no_slot(lab):
    promises = [lab.run_task(fixed(2, 0, 2, 5)), lab.run_task(fixed(2, 2, 2, 5))]
    late = "cat /sys/kernel/ssm/late_decisions"
    before = int(lab.run(late))
    with lab.tracing() as recording:
        lab.run(f"taskset -c 1 sh -c '{stall('$(cat /sys/kernel/ssm/manager_cpu)', 50)}'")
    assert_kept(recording.trace, promises)
    assert int(lab.run(late)) - before >= 20


def test_a_stalled_core_counts_its_misses_and_goes_on_in_step(lab):
    promises = [lab.run_task(fixed(2, 0, 2, 5)), lab.run_task(fixed(2, 2, 2, 5))]
    lab.run("echo 1 >/sys/kernel/tracing/events/ssm/ssm_miss/enable")
    with lab.tracing() as recording:
        lab.run(f"sleep 0.03; lab-trace mark stalling; {stall(2, 25)}; lab-trace mark going; "
                "sleep 0.03")
    trace = recording.trace
    for numbers in (trace.between("start", "stalling"), trace.between("going", "stop")):
        assert_faultless(trace, *(judge.promise_faults(trace, promise, numbers, judge.LIMIT_NS)
                                  for promise in promises))
    lost = [n for n in trace.between() if n % 5 != 4
            and trace.holder(2, n) != promises[n % 5 // 2].tid]
    reported = re.findall(r"ssm_miss: .*core=2 slot=(\d+)", (lab.out / "trace").read_text())
    # The stall may begin in the last slot of a turn, and end in the first half of one.
    assert len(lost) in range(19, 22) and len(set(lost) ^ set(map(int, reported))) <= 1
    assert trace.counted_misses == len(reported)
    assert sum(task["slots_missed"] for task in lab.tasks().values()) >= len(reported)
    lab.wait_until(lambda: "missed: 'spin/" in lab.log())


def test_slots_do_not_drift(lab):
    promise = lab.run_task(fixed(2, 0, 1, 2))
    lab.await_slot(1000)
    assert_kept(lab.trace(), [promise])

"""`tt-vm verify` on real traces. tests/unit/test_verify.c has its judges' finer points."""

import re

import pytest
from fine_time import MS, US, use_short_slots
from host import NO_PIT, NOBODY, fixed
from verifying import INSTANCES, assert_nothing_left, stall, verify

FENCED = "/sys/fs/cgroup/fenced"
FEATURES = "/sys/kernel/debug/sched/features"


@pytest.mark.both_dispatchers
def test_every_kind_of_task_is_judged_and_a_stall_is_found(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    lab.start_vm("halts", "trigger='event' budget='2ms' deadline='5ms' period='10ms'",
                 guest="halt", more=NO_PIT)
    lab.run("""
        start() { tt-vm run --name "$@" &>/dev/null & }
        start fixed --budget 1ms --period 10ms --offset 1ms --deadline 1ms -- spin
        start yields --budget 1ms --period 90Hz -- control-loop 9999 0.3
        start sleeps --budget 300us --period 5ms -- answer /tmp/a clock 7001 100
        start greedy --trigger event --budget 300us --deadline 4ms --period 10ms -- \\
            answer /tmp/b clock 25000 500
        start idle --budget 1ms --period 20ms -- sleep 999
        sleep 0.9""")
    report = verify(lab, "--for 250ms")
    tasks = report.tasks
    assert report.verdict == "kept" and report.tolerance_ns == 50 * US
    assert {name for name in tasks if tasks[name].verdict != "kept"} == {"idle"}
    # Only whole periods count, from a thread's first switch on. That can leave out nearly three.
    for name, period_ns in ("fixed", 10 * MS), ("yields", 1000 * MS / 90):
        assert -3 < tasks[name].periods - 250 * MS / period_ns < 1
    assert 0.98 < tasks["fixed"].received_ns / tasks["fixed"].budget_ns < 1
    assert 0.3 < tasks["yields"].received_ns / tasks["yields"].budget_ns < 0.4
    assert 1 * US < tasks["fixed"].worst_start_ns < 30 * US
    assert sum(bucket["count"] for bucket in tasks["fixed"].starts) == tasks["fixed"].periods
    assert tasks["halts/vcpu0"].late == 0 and tasks["halts/vcpu0"].responses
    assert tasks["greedy"].late == tasks["greedy"].late_over_budget >= 8
    assert "came late" in report.summary

    # The sleepers' timers are held up too, so no wake-up shows that they were waiting.
    report = verify(lab, "--for 150ms", f"nap 0.03; {stall(0, 45)}")
    for name in "fixed", "yields", "sleeps", "halts/vcpu0":
        assert report.tasks[name].verdict == "broken"
    assert 4 <= report.tasks["fixed"].short_periods <= 5
    assert 40 * MS < report.tasks["halts/vcpu0"].worst_response_ns < 55 * MS


@pytest.mark.both_dispatchers
def test_a_guests_timer_is_followed_through_the_ticks_that_it_makes_up(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    lab.start_vm("halts", "trigger='event' budget='2ms' deadline='8ms' period='10ms'",
                 guest="halt", more=NO_PIT)
    # Its timer of 500 us is overdue after the first window, and then due again in the second.
    lab.run_task("--budget 1ms --period 10ms --offset 1ms --deadline 1ms")
    lab.run_task("--budget 3ms --period 10ms --offset 2200us --deadline 3ms")
    vcpu = verify(lab, "--for 80ms").tasks["halts/vcpu0"]
    assert vcpu.verdict == "kept" and 2600 * US < vcpu.worst_start_ns < 3100 * US


def test_a_wake_up_counts_from_when_it_was_sent_to_a_stalled_core(lab):
    use_short_slots(lab)
    lab.run("rm -f /tmp/events; mkfifo /tmp/events")
    lab.run_task("--name relay --trigger event --budget 2ms --deadline 5ms --period 10ms --cores 2",
                 "bash -c 'while read -r; do :; done <>/tmp/events'")
    # Without PREEMPT_RT, the core itself completes a wake-up from a CPU that shares no cache with
    # it. Linux takes one in a partition of its own for such a CPU.
    lab.run(f"""echo TTWU_QUEUE >{FEATURES}
        echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control; mkdir -p {FENCED}
        echo 1 >{FENCED}/cpuset.cpus; echo isolated >{FENCED}/cpuset.cpus.partition""")
    with lab.paced():
        report = verify(lab, "--for 1h", f"""
            (echo $BASHPID >{FENCED}/cgroup.procs
                while echo >/tmp/events; do nap 0.01; done) & sender=$!
            until [[ $(<{FENCED}/cgroup.procs) ]]; do nap 0.005; done
            nap 0.03; {stall(2, 45)}
            nap 0.03; kill $sender; kill -INT $verify""")
    lab.run(f"echo NO_TTWU_QUEUE >{FEATURES}; rmdir {FENCED}")
    relay = report.tasks["relay"]
    assert relay.verdict == "broken" and 30 * MS < relay.worst_start_ns < 50 * MS


def test_it_follows_changes_beside_its_hogs_until_it_is_interrupted(lab):
    lab.start_vm("vm", "budget='2ms' period='5ms' cores='2'", more=NO_PIT)
    leaver = lab.run_task(f"--name leaver {fixed(3, 0, 1, 5)}")
    lab.run(f"echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control; mkdir -p {FENCED}\n"
            f"echo 0-1 >{FENCED}/cpuset.cpus")
    with lab.paced():
        report = verify(lab, "--for 1h --hogs", f"""
            ps -o psr=,rtprio= -C tt-vm-hog; grep Cpus_allowed_list /proc/$verify/task/*/status
            nap 0.1; kill {leaver.tid}
            tt-vm run --name comer {fixed(3, 1, 1, 5)} -- spin &>/dev/null &
            tt-vm update vm --live --budget 1ms --cores 3
            nap 0.2; kill -INT $verify""", first=f"echo $BASHPID >{FENCED}/cgroup.procs")
    seen = lab.run(f"cat /tmp/meanwhile; rmdir {FENCED}")
    priority = "97" if lab.stock else "99"
    assert re.findall(r"^ *(\d) +(\S+)$", seen, re.M)[2:] == [("2", priority), ("3", priority)]
    assert re.findall(r"list:\s(.*)", seen) == ["0-1"] * 2
    assert report.verdict == "kept" and report.interrupted and report.asked_ns == 3600_000 * MS
    assert report.tasks["vm/vcpu0"].policies == ["2ms on core 2, in every 5ms",
                                                 "1ms on core 3, in every 5ms"]
    assert "ended" in report.tasks["leaver"].notes[0] and "began" in report.tasks["comer"].notes[0]
    assert_nothing_left(lab)


def test_what_it_could_not_judge_does_not_pass(single_cpu):
    lab = single_cpu

    def assert_doubts(words, *arguments):
        report = verify(lab, *arguments)
        assert report.verdict == "unjudged" and words in report.doubts

    use_short_slots(lab)
    assert_doubts("no task", "--for 10ms")
    lab.run_task("--budget 100us --period 1ms")
    assert_doubts("for 3 periods", "--for 2ms")
    assert_doubts("lost events", "--for 100ms", """echo 8 >$instance/buffer_size_kb
        kill -STOP $verify; nap 0.3; kill -CONT $verify""")
    assert_doubts("turned the trace off", "--for 1s", "nap 0.11; echo 0 >$instance/tracing_on")
    lab.fails(f"{NOBODY} tt-vm verify", 1, "root")
    lab.fails("tt-vm verify --for 1h --html /no/folder", 1, "cannot write '/no/folder'")

    lab.run(f"tt-vm verify & until ls {INSTANCES} | grep verify; do sleep 0.01; done; kill -9 $!")
    lab.define("off", "budget='9ms' period='10ms' keep='yes'")
    lab.wait_until(lambda: "off" in lab.vms())
    assert_doubts("'off' was absent", "--for 10ms")
    assert_doubts("agent is not running", "--for 1h",
                  "nap 0.11; pkill -KILL -x tt-vmd; nap 0.05; kill $verify")
    assert_nothing_left(lab)

"""`tt-vm verify` and the tests' own judge watch the same run, and find the same.

test_faults.py runs these on a faulty tree too, with TT_VM_HAS_FAULT set.
"""

import os
import re
from itertools import chain

import event_judge
import judge
import pytest
import window_judge
from fine_time import (MS, US, answers_after, dispatch_us, read_record, start_answering,
                       use_short_slots)
from host import NO_PIT, entry, fixed
from verifying import INSTANCES, assert_nothing_left, stall, verify

pytestmark = pytest.mark.both_dispatchers
PARTITION = "/sys/fs/cgroup/apart"


def watch_turns(lab, promises, limit_ns=judge.LIMIT_NS):
    with lab.tracing() as recording:
        report = verify(lab, f"--for 150ms --tolerance {limit_ns}ns")
    trace = recording.trace
    return report, list(chain(*(
        judge.promise_faults(trace, promise, trace.between(), limit_ns) for promise in promises)))


def watch_answers(lab, relay):
    """Only while both watch: setting a trace up can keep a stock kernel's only CPU for 150 us."""
    mark = "echo {} >/sys/kernel/tracing/trace_marker".format
    with lab.tracing(pace=1000) as recording:
        report = verify(lab, "--for 500ms", f"nap 0.08; {mark('from')}; nap 0.36; {mark('to')}")
    trace = recording.trace
    return report, list(event_judge.answer_faults(
        trace, relay, answers_after(lab, trace), (relay.deadline + 50) * US,
        trace.between("from", "to")))


def turns(request):
    lab = request.getfixturevalue("lab")
    promises = [lab.run_task(fixed(2, offset, 2, 5)) for offset in (0, 2)]
    lab.hogs([2])
    return watch_turns(lab, promises)


def long_call(request):
    lab = request.getfixturevalue("lab")
    victim = lab.run_task(fixed(2, 2, 2, 5))
    hog = lab.spawn("spin in-kernel")
    lab.run(f"lab-await-program {hog} spin; taskset -pc 2 {hog}; chrt -f -p 99 {hog}")
    with lab.tracing() as recording:
        report = verify(lab, "--for 150ms --tolerance 300us")
    trace = recording.trace
    return report, list(window_judge.budget_faults(trace, victim, trace.between(), 300 * US))


def sleeper(request):
    lab = request.getfixturevalue("single_cpu")
    use_short_slots(lab, housekeeping={"budget": "3ms", "period": "10ms"})
    lab.run_task("--budget 3ms --offset 5ms --deadline 3800us --period 10ms")
    return watch_answers(lab, start_answering(
        lab, "--trigger event --budget 200us --deadline 200us --period 1ms", "clock 409 20"))


def many_wake_ups(request):
    lab = request.getfixturevalue("single_cpu")
    use_short_slots(lab)
    budget = 100 * (20 + 7 * dispatch_us(lab))
    return watch_answers(lab, start_answering(
        lab, f"--trigger event --budget {budget}us --deadline {budget}us --period 70ms",
        "clock 700 20"))


def mutex(request):
    lab = request.getfixturevalue("single_cpu")
    use_short_slots(lab)
    return watch_answers(lab, start_answering(
        lab, "--trigger event --budget 1ms --deadline 1ms --period 10ms", "mutex 23000 500"))


@pytest.mark.parametrize("load", [turns, long_call, sleeper, many_wake_ups, mutex])
def test_on_the_verdict(request, dispatcher, load):
    report, faults = load(request)
    has_fault = "TT_VM_HAS_FAULT" in os.environ
    assert (report.verdict, bool(faults)) == ("broken" if has_fault else "kept", has_fault), faults


def test_on_which_windows_a_stall_cost_and_how_much(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    promises = {"fixed": lab.run_task("--name fixed --budget 2ms --deadline 2ms --period 7ms"),
                "rate": lab.run_task("--name rate --budget 3ms --period 90Hz")}
    with lab.tracing(pace=1000) as recording:
        report = verify(lab, "--for 200ms", f"nap 0.03; {stall(0, 25)}")
    trace = recording.trace
    for name, promise in promises.items():
        found = {entry["monotonic_ns"]: entry["lacked_ns"]
                 for entry in report.tasks[name].first_shortfalls}
        assert found and len(found) == report.tasks[name].short_periods
        for _, closes, received, turns in window_judge.windows_of(trace, promise, trace.between()):
            lack, tolerated = promise.budget * US - received, report.tolerance_ns * max(turns, 1)
            # The two traces may differ by a few microseconds.
            if closes in found:
                assert found.pop(closes) == pytest.approx(lack, abs=5 * US)
                assert lack > tolerated - 5 * US
            else:
                assert lack < tolerated + 5 * US
        assert not found


def test_on_the_worst_response_with_the_program_itself(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    lab.run_task("--budget 2ms --deadline 2ms --period 10ms")
    start_answering(lab, "--name relay --trigger event --budget 1ms --deadline 4ms --period 5ms",
                    "clock 3100 200")
    relay = verify(lab, "--for 1s").tasks["relay"]
    own = max(done - event for event, done in read_record(lab, "answers")[-310:])
    print(f"timing: the program found {own} ns, and verify {relay.worst_response_ns} ns")
    assert own > 2 * MS and relay.worst_response_ns == pytest.approx(own, abs=15 * US)


def test_on_a_table_that_changes_cores_and_a_guest_that_halts(lab):
    use_short_slots(lab)
    lab.load([{"name": "hop", "period": 10_000,
               "jobs": [entry(2, 0, 2000), entry(3, 5000, 2000)]}], "--live")
    lab.run_task("--task hop")
    lab.start_vm("halts", "budget='2ms' period='10ms'", guest="halt", more=NO_PIT)
    with lab.paced(5):
        report = verify(lab, "--for 150ms --tolerance 200us")
    hop, halts = report.tasks["hop"], report.tasks["halts/vcpu0"]
    assert report.verdict == "kept" and hop.budget_ns >= hop.periods * 4 * MS
    assert hop.received_ns / hop.budget_ns > 0.95 and 0 < halts.received_ns < halts.budget_ns / 2


def test_it_sends_the_tt_cores_no_interrupt(lab):
    lab.run_task(fixed(2, 0, 1, 4))
    look = "grep -E 'IWI|CAL|TLB|RES' /proc/interrupts; echo @"
    with lab.paced():
        report = verify(lab, "--for 1h", f"nap 1; {look}; nap 3; {look}; kill $verify")
    before, after = (re.findall(r"(\w+): +\d+ +\d+ +(\d+) +(\d+)", text)
                     for text in lab.run("cat /tmp/meanwhile").split("@")[:2])
    assert report.verdict == "kept" and len(before) == 4 and after == before


def test_its_hogs_enter_a_partition_and_do_not_outlive_it(lab):
    lab.run(f"""echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control; mkdir {PARTITION}
        echo 1 >{PARTITION}/cpuset.cpus; echo isolated >{PARTITION}/cpuset.cpus.partition""")
    assert lab.run("cat /sys/fs/cgroup/cpuset.cpus.effective") == "0,2-3"
    with lab.paced():
        places = lab.run(f"""tt-vm verify --hogs &>/tmp/report &
            until ls {INSTANCES} | grep -q verify || [[ -s /tmp/report ]]; do sleep 0.01; done
            ps -o psr= -C tt-vm-hog; kill -9 $!
            while pgrep -x tt-vm-hog >/dev/null; do sleep 0.01; done; rmdir {PARTITION}""")
    assert places.split() == list("0123")
    verify(lab, "--for 1ms")
    assert_nothing_left(lab)


def test_it_does_not_grow(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    lab.run_task("--budget 100us --period 10ms")
    start_answering(lab, "--trigger event --budget 200us --period 10ms", "nap 9000 20")
    look = "awk '/RssAnon/ {print $2}' /proc/$verify/status"
    # glibc's cache of freed pieces takes minutes to fill, which would look like a leak.
    report = verify(lab, "--for 1d", f"nap 10; {look}; nap 40; {look}; kill $verify",
                    first="export GLIBC_TUNABLES=glibc.malloc.tcache_count=0")
    before, after = map(int, lab.run("cat /tmp/meanwhile").split())
    print(f"memory: {before} kB, and then {after} kB")
    assert report.verdict == "kept" and after - before <= 16

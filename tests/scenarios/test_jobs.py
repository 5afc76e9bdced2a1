"""Aperiodic jobs, background slots, and periodic processes that report completion."""

import re

from checks import assert_kept, picture
from driver import wait_until
from host import SLOT_NS, fixed
from slot_trace import whole_periods


def assert_given(trace, job, start, tid):
    """The job had its budget within its window, and nothing outside it."""
    window = range(start, start + job["deadline"])
    stalls = sum(trace.stalled(job["core"], number) for number in window)
    held = trace.held(tid, job["core"], trace.between())
    assert set(held) <= set(window) and job["budget"] - stalls <= len(held) <= job["budget"]


def test_periodic_jobs_shift_within_their_windows_to_make_room(lab):
    periodic = lab.run_task("--budget 15slots --period 30slots --cores 2")
    tid = lab.spawn("spin while-tt")
    lab.hogs_on(2, "-f 99")
    # One stall of the emulator costs a whole period of the trace, and these are long.
    with lab.tracing(6) as recording:
        # Due before the periodic job, which could otherwise run from the period's start.
        lab.run("sleep 0.3; until (($(</sys/kernel/ssm/slot) % 30 == 1)); do sleep 0.005; done\n"
                f"tt-vm submit --json --budget 6slots --deadline 6slots --cores 2 --pid {tid}"
                " >/tmp/answer; sleep 1")
    trace, answer = recording.trace, lab.json("cat /tmp/answer")
    assert_given(trace, answer["jobs"][0], answer["start"], tid)
    assert_kept(trace, [periodic])
    period = range(answer["start"] // 30 * 30, answer["start"] // 30 * 30 + 30)
    seen = picture(trace, 2, {periodic.tid: "p", tid: "j"}, period)
    # Housekeeping's slot comes first in every other period.
    assert re.fullmatch(r"\.?[p?]+[j?]{6}[p?]+[.?]{8,9}", seen)
    assert list(lab.tasks()) == [f"spin/{periodic.tid}"]


def test_a_job_that_does_not_fit_is_refused_and_does_not_run(lab):
    lab.run_task(fixed(2, 0, 4, 5))
    lab.fails("tt-vm submit --budget 5slots --deadline 10slots --cores 2 -- touch /tmp/ran", 3,
              "the spare capacity of core 2", "the largest budget that would be accepted")
    lab.fails("tt-vm submit --budget 1slot --deadline 5slots --pid 4000000", 2, "no thread 4000000")
    lab.fails("tt-vm submit --budget 1slot --deadline 5slots --pid 2", 1, "kernel thread")
    assert len(lab.tasks()) == 1
    lab.run("test ! -e /tmp/ran")
    policy = lab.run("tt-vm submit --budget 50slots --deadline 60slots -- "
                     "cut -d' ' -f39,41 /proc/self/stat")
    assert policy == "3 8"


def test_a_job_that_finishes_early_gives_its_slots_back(lab):
    whole = "--budget 900slots --deadline 1000slots --cores 2"
    first = lab.spawn(f"tt-vm submit {whole} -- sleep 999")
    wait_until(lab.tasks)
    lab.fails(f"tt-vm submit {whole} -- true", 3)
    lab.run(f"kill {first}")
    wait_until(lambda: not lab.tasks())
    lab.run(f"tt-vm submit {whole} -- true; tt-vm submit {whole} -- true")


def test_a_job_that_outlasts_its_budget_is_an_overrun_and_goes_on_as_it_was(lab):
    tid = lab.spawn("nice spin")
    lab.tt_vm(f"submit --budget 2slots --deadline 5slots --name late --pid {tid}")
    wait_until(lambda: "overrun: 'late'" in lab.run("cat /var/log/tt-vmd.log"))
    thread = lab.thread(tid)
    assert (thread.policy, thread.nice, thread.allowed) == (0, 10, "0-1") and not lab.tasks()


def test_a_burst_for_a_vm_comes_on_top_of_its_budget(lab):
    lab.start_vm("vm", "budget='20ms' period='200ms' deadline='20ms'", vcpus=2)
    promises = lab.promises("vm")
    lab.fails("tt-vm submit vm --budget 400ms --deadline 400ms", 3, "spare capacity")
    with lab.tracing(1) as recording:
        lab.run("sleep 0.1")
        answer = lab.tt_vm("submit vm --budget 12slots --deadline 20slots")
        lab.run("sleep 0.8")
    trace, window = recording.trace, range(answer["start"], answer["start"] + 20)
    for promise in promises:
        extra = [n for n in trace.held(promise.tid, promise.core, trace.between()) if n % 10]
        stalls = sum(trace.stalled(promise.core, n) for n in window)
        assert set(extra) <= set(window) and 12 - stalls <= len(extra) <= 12
    assert lab.promises("vm") == promises
    assert [vcpu["overruns"] for vcpu in lab.vms()["vm"]["vcpus"]] == [0, 0]


def test_background_tasks_share_the_spare_slots_but_not_housekeepings(lab):
    fixed_task = lab.run_task(fixed(2, 5, 3, 20))
    greedy = [lab.run_task("--budget 1slot --period 20slots --cores 2 --background") for _ in "ab"]
    ordinary = lab.spawn("taskset -c 2 spin")
    trace = lab.trace(3)
    assert_kept(trace, [fixed_task])
    symbols = {greedy[0].tid: "a", greedy[1].tid: "b", ordinary: "o"}
    periods = [picture(trace, 2, symbols, period) for period in whole_periods(20, trace.between())]
    counts = [tuple(map(seen.count, "abo")) for seen in periods if "?" not in seen]
    assert len(counts) >= 3 and set(counts) == {(8, 8, 1)}


def test_the_example_process_ends_each_job_with_a_yield(lab):
    lab.run_task("--budget 1slot --period 10slots --offset 4slots --cores 2")
    with lab.tracing() as recording:
        output = lab.run(f"tt-vm run {fixed(3, 2, 4, 10)} -- control-loop 10 5")
    trace = recording.trace
    began = [trace.slot_at(int(float(line.split()[4]) * 1e6)) for line in output.splitlines()]
    first = began[0] // 10
    assert [number // 10 for number in began] == list(range(first, first + 10))
    assert all(number % 10 == 2 or trace.stalled(3, number - 1) for number in began)
    assert "overrun" not in lab.run("cat /var/log/tt-vmd.log")
    assert len(lab.tasks()) == 1


def test_yielding_gives_the_rest_of_the_budget_to_others(lab):
    early = lab.run_task("--budget 6slots --period 10slots --cores 2", "control-loop 9999 1")
    later = lab.run_task("--budget 3slots --period 10slots --cores 2")
    trace = lab.trace(2)
    assert_kept(trace, [later])
    assert trace.time_on(early.tid, 2) < len(trace.between()) / 10 * SLOT_NS
    firsts = [trace.held(later.tid, 2, period)[0] % 10
              for period in trace.without_stalls(later, whole_periods(10, trace.between()))]
    assert sorted(firsts)[len(firsts) // 2] == 1


def test_an_overrun_is_counted_and_reported_and_harms_nobody(lab):
    lab.spawn("tt-vm events", "/tmp/events")
    late = lab.run_task(f"{fixed(2, 0, 2, 5)} --name late", "control-loop 9999 100")
    silent = lab.run_task(f"{fixed(2, 2, 2, 5)} --name silent")
    strict = lab.run_task(f"{fixed(3, 0, 1, 5)} --name strict --reports-completion")
    with lab.tracing(2) as recording:
        lab.run("echo 1 >/sys/kernel/tracing/events/ssm/ssm_overrun/enable")
    assert_kept(recording.trace, [silent, strict])
    held = recording.trace.held(late.tid, 2, recording.trace.between())
    assert held and {number % 5 for number in held} == {0, 1}
    overruns = {name: task["overruns"] for name, task in lab.tasks().items()}
    assert overruns["late"] >= 8 and overruns["strict"] >= 15 and overruns["silent"] == 0
    assert "ssm_overrun" in (lab.out / "trace").read_text()
    assert re.search(r"overrun +late: \d+ jobs? used up", lab.run("cat /tmp/events"))

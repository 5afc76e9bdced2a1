"""Aperiodic jobs, background slots, and periodic processes that report completion."""

import re

from checks import assert_kept, assert_on_time, assert_pattern
from host import SLOT_NS, fixed
from judge import LIMIT_NS
from slot_trace import whole_periods


def test_periodic_jobs_shift_within_their_windows_to_make_room(lab):
    periodic = lab.run_task("--budget 30slots --period 60slots --cores 2")
    tid = lab.spawn("spin while-tt")
    lab.hogs([2])
    request = lab.put_request("job", "submit", tid=tid,
                              policy={"budget": 6, "deadline": 6, "cores": [2]})
    with lab.tracing(0.2) as recording:
        # Due before the periodic job, which could otherwise run from the period's start.
        answer = lab.json(f"""request=$(<{request}); {{ sleep 0.03
            until read -r slot </sys/kernel/ssm/slot && ((slot % 60 == 1)); do :; done
            echo "$request"; }} | socat -t 60 - UNIX:/run/tt-vm/agent.sock""")["result"]
    trace, start = recording.trace, answer["start"]
    assert trace.held(tid, 2, trace.between()) == list(range(start, start + 6))
    assert_on_time(trace, [tid], range(start, start + 6))
    assert_kept(trace, [periodic])
    period = range(start // 60 * 60, start // 60 * 60 + 60)
    # Housekeeping's slots may come anywhere but in the job's.
    assert re.fullmatch(r"[p.]*p\.?j{6}\.?p[p.]*",
                        trace.picture(2, {periodic.tid: "p", tid: "j"}, period))
    assert list(lab.tasks()) == [f"spin/{periodic.tid}"]


def test_a_job_that_does_not_fit_is_refused_and_does_not_run(lab):
    lab.run_task(fixed(2, 0, 4, 5))
    lab.fails("tt-vm submit --budget 5slots --deadline 10slots --cores 2 -- touch /tmp/ran", 3,
              "the spare capacity of core 2", "the largest budget that would be accepted")
    lab.fails("tt-vm submit --budget 1slot --deadline 5slots --pid 4000000", 2, "no thread 4000000")
    lab.fails("tt-vm submit --budget 1slot --deadline 5slots --pid 2", 1, "is a kernel thread")
    assert len(lab.tasks()) == 1
    lab.run("test ! -e /tmp/ran")
    policy = lab.run("tt-vm submit --budget 50slots --deadline 60slots -- "
                     "cut -d' ' -f39,41 /proc/self/stat")
    assert policy == ("3 1" if lab.stock else "3 8")


def test_a_job_that_finishes_early_gives_its_slots_back(lab):
    whole = "--budget 90000slots --deadline 100000slots --cores 2"
    first = lab.spawn(f"tt-vm submit {whole} -- sleep 999")
    lab.wait_until(lab.tasks)
    lab.fails(f"tt-vm submit {whole} -- true", 3)
    lab.run(f"kill {first}")
    lab.wait_until(lambda: not lab.tasks())
    lab.run(f"tt-vm submit {whole} -- true; tt-vm submit {whole} -- true")


def test_a_job_that_outlasts_its_budget_is_an_overrun_and_goes_on_as_it_was(lab):
    tid = lab.spawn("nice spin")
    lab.tt_vm(f"submit --budget 2slots --deadline 5slots --name late --pid {tid}")
    lab.wait_until(lambda: "overrun: 'late'" in lab.log())
    thread = lab.thread(tid)
    assert (thread.policy, thread.nice, thread.allowed) == (0, 10, "0-1") and not lab.tasks()


def test_a_burst_for_a_vm_comes_on_top_of_its_budget(lab):
    lab.start_vm("vm", "budget='1ms' period='10ms' deadline='1ms'", vcpus=2)
    promises = lab.promises("vm")
    lab.fails("tt-vm submit vm --budget 20ms --deadline 20ms", 3, "spare capacity")
    with lab.tracing(0.04) as recording:
        lab.run("sleep 0.005")
        answer = lab.tt_vm("submit vm --budget 12slots --deadline 20slots")
    trace, window = recording.trace, range(answer["start"], answer["start"] + 20)
    for promise in promises:
        extra = [n for n in trace.held(promise.tid, promise.core, trace.between()) if n % 10]
        assert set(extra) <= set(window) and len(extra) == 12
        assert_on_time(trace, [promise.tid])
    assert lab.promises("vm") == promises
    assert [vcpu["overruns"] for vcpu in lab.vms()["vm"]["vcpus"]] == [0, 0]


def test_background_tasks_share_the_spare_slots_but_not_housekeepings(lab):
    fixed_task = lab.run_task(fixed(2, 5, 3, 20))
    greedy = [lab.run_task("--budget 1slot --period 20slots --cores 2 --background") for _ in "ab"]
    ordinary, = lab.hogs_on(2, "-o 0")
    trace = lab.trace(0.1)
    assert_kept(trace, [fixed_task])
    symbols = {greedy[0].tid: "a", greedy[1].tid: "b", ordinary: "o"}
    assert_on_time(trace, [promise.tid for promise in greedy])
    periods = [trace.picture(2, symbols, period) for period in whole_periods(20, trace.between())]
    counts = [tuple(map(seen.count, "abo")) for seen in periods]
    assert len(counts) >= 3 and set(counts) == {(8, 8, 1)}


def test_the_example_process_ends_each_job_with_a_yield(lab):
    lab.run_task("--budget 1slot --period 10slots --offset 4slots --cores 2")
    with lab.tracing() as recording:
        output = lab.run(f"tt-vm run {fixed(3, 2, 4, 10)} -- control-loop 10 0.25")
    trace = recording.trace
    began = [float(line.split()[4]) * 1e6 for line in output.splitlines()]
    first = trace.slot_at(int(began[0])) // 10 * 10 + 2
    assert len(began) == 10
    for job, time in enumerate(began):
        assert 0 <= time - trace.boundary(first + 10 * job) < LIMIT_NS
    assert "overrun" not in lab.log()
    assert len(lab.tasks()) == 1


def test_yielding_gives_the_rest_of_the_budget_to_others(lab):
    early = lab.run_task("--budget 6slots --period 10slots --cores 2", "control-loop 9999 0.05")
    later = lab.run_task("--budget 3slots --period 10slots --cores 2")
    trace = lab.trace()
    assert_kept(trace, [later])
    assert trace.time_on(early.tid, 2) < len(trace.between()) / 10 * SLOT_NS
    assert_pattern(trace, 2, {later.tid: "l"}, ".lll......")


def test_an_overrun_is_counted_and_reported_and_harms_nobody(lab):
    lab.spawn("tt-vm events", "/tmp/events")
    late = lab.run_task(f"{fixed(2, 0, 2, 5)} --name late", "control-loop 9999 5")
    silent = lab.run_task(f"{fixed(2, 2, 2, 5)} --name silent")
    strict = lab.run_task(f"{fixed(3, 0, 4, 5)} --name strict --reports-completion")
    lab.run("echo 1 >/sys/kernel/tracing/events/ssm/ssm_overrun/enable")
    trace = lab.trace(0.1)
    assert_kept(trace, [silent, strict])
    held = trace.held(late.tid, 2, trace.between())
    assert held and {number % 5 for number in held} == {0, 1}
    overruns = {name: task["overruns"] for name, task in lab.tasks().items()}
    assert overruns["late"] >= 8 and overruns["strict"] >= 15 and overruns["silent"] == 0
    assert "ssm_overrun" in (lab.out / "trace").read_text()
    counted = r"overrun +late: it used up its budget before finishing its work \d+ times?,"
    lab.wait_until(lambda: re.search(counted, lab.run("cat /tmp/events")))

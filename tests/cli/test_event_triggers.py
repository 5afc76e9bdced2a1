"""Event-triggered tasks in workload files."""

import json

import pytest
from programs import simulate, tt_vm, workload

RELAY = {"name": "relay", "trigger": "event", "budget": 3, "deadline": 3, "period": 10}
PLC = {"name": "plc", "budget": 4, "period": 10}


def wake(at, work, name="relay"):
    return {"at": at, "wake": {"name": name, "work": work}}


def timeline(tasks, events, slots):
    result = simulate(workload(tasks, events), slots)
    return "".join(name[0] if name else "." for name in result["timeline"]["1"])


def test_work_goes_ahead_of_a_job_that_can_wait_and_used_slots_return_a_period_later():
    assert timeline([RELAY, PLC], [wake(1, 2), wake(7, 3)], 20) == "prrppp.r..prrppp...."


def test_a_job_is_refused_for_what_a_sleeping_task_may_ask():
    jobs = [{"at": 0, "job": {"name": "job", "budget": budget, "deadline": 5}} for budget in (3, 2)]
    decisions = simulate(workload([RELAY], jobs), 10)["decisions"]
    assert [decision["accepted"] for decision in decisions] == [False, True]


def test_a_refusal_names_the_shortest_deadline():
    window = {**PLC, "deadline": 4, "offset": 3}
    decision, = simulate(workload([window], [{"at": 0, "add": RELAY}]), 10)["decisions"]
    assert (decision["largest_budget"], decision["shortest_deadline"]) == (0, 7)


def test_a_plan_keeps_the_trigger_and_finds_a_core_without_a_fixed_window():
    document = workload([{**PLC, "core": 1, "deadline": 4}, RELAY], cores=[1, 2])
    tasks = json.loads(tt_vm("plan", "-", stdin=json.dumps(document)).stdout)["tasks"]
    assert tasks[1] == {**RELAY, "core": 2, "offset": 0}


@pytest.mark.parametrize("tasks, events, words", [
    ([{**RELAY, "offset": 2}], [], "offset: 6ms (2 slots) has no meaning"),
    ([{**RELAY, "trigger": "irq"}], [], "trigger: 'irq' is neither 'time' nor 'event'"),
    ([{"name": "r", "trigger": "event", "period": 5, "jobs": [{"budget": 1}]}], [], "no list of"),
    ([RELAY, {**PLC, "after": ["relay"]}], [], "'relay' is triggered by events"),
    ([PLC], [wake(1, 1, "plc")], "events[0]: wake: no task 'plc' with the trigger 'event'"),
    ([RELAY], [wake(1, 0)], "events[0]: wake: work: 0 is less than one slot"),
])
def test_bad_input(tasks, events, words):
    document = {"version": 1, "slot": "3ms", "cores": [1], "tasks": tasks, "events": events}
    result = tt_vm("simulate", "-", stdin=json.dumps(document))
    assert result.returncode == 2 and words in result.stderr

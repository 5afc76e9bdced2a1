"""A refusal says who is in the way, and each setting that it suggests works."""

import json
import random
import re

import pytest
from programs import succeed, tt_vm, workload


def task(name, budget, period, **more):
    return {"name": name, "budget": budget, "period": period, **more}


def refusal(document, status=3):
    result = tt_vm("simulate", "-", stdin=json.dumps(document))
    assert result.returncode == status, result.stderr
    return result.stderr


def with_suggestion(document, message):
    setting = re.search(r'"(housekeeping|slot)": (\{.*?\}|false|"[\w.]+")', message)
    return {**document, setting[1]: json.loads(setting[2])}


@pytest.mark.parametrize("tasks, words", [
    ([task("hmi", 2, 10), task("big", 18, 20)],
     "core 1 would be 115% booked: 90% for 'big', 20% for 'hmi', 5% for housekeeping;"),
    ([task("a", 9500, 10000), task("b", 1, 10000)],
     "100.01% booked: 95% for 'a', 5% for housekeeping, 0.01% for 'b';"),
    ([task(f"t{i}", 1, 10) for i in range(10)],
     "105% booked: 10% for 't0', 10% for 't1', 10% for 't2', 10% for 't3', 65% for 7 others;"),
    ([task("idle", 1, 20), task("a", 3, 10, offset=2, deadline=4, core=1),
      task("b", 3, 20, offset=13, deadline=4, core=1)],
     "do 6ms of work between 12ms and 17ms of every 20ms: 3ms for 'a', 3ms for 'b';"),
    ([{"name": "a", "period": 10,
       "jobs": [{"budget": 3, "deadline": 5}, {"budget": 3, "offset": 5}]}, task("b", 4, 10)],
     "105% booked: 60% for 'a', 40% for 'b', 5% for housekeeping;"),
    ([task("relay", 3, 10, deadline=4, trigger="event"), task("b", 3, 20, deadline=4)],
     "6ms of work within 4ms; the core would be booked 30% for 'relay', 15% for 'b', 5%"),
    ([task("x" * 280, 10, 10)], f"100% for '{'x' * 31}~', 5% for housekeeping;"),
])
def test_who_is_in_the_way(tasks, words):
    assert words in refusal(workload(tasks, slot="1ms", housekeeping=True))


@pytest.mark.parametrize("slot, tasks, status, words", [
    ("1ms", [task("partition", "20ms", "200ms", deadline="20ms")], 3,
     'is in the way, and it would fit with "housekeeping": {"budget": "2ms", "period": "40ms"}'),
    ("1ms", [task("a", 20, 200, deadline=20), task("b", 70, 200, offset=100, deadline=70)], 3,
     'it would fit with "housekeeping": {'),
    ("1ms", [task("a", 96, 100)], 3, '"housekeeping": {"budget": "1ms", "period": "40ms"}'),
    ("1us", [task("a", "47.5ms", "50ms", deadline="47.5ms")], 3,
     'the 3ms in every 60ms that the host keeps for itself, is in the way, and it would fit with '
     '"housekeeping": {"budget": "2.5ms", "period": "50ms"}'),
    ("10ms", [task("first", 1, 2, deadline=1), task("second", 1, 2, offset=1)], 3,
     'housekeeping, the 10ms in every 200ms that the host keeps for itself, is in the way, and it '
     'would fit with "housekeeping": false, but a full core can then hang the host'),
    ("3ms", [task("robot", "200us", "1ms")], 2,
     'the nearest are 3ms and 6ms; to keep this value, set "slot": "1us" in this file'),
    ("3ms", [task("old", "3ms", "30ms"), task("new", "5ms", "10ms")], 2, '"slot": "1us"'),
    ("3ms", [task("a", "9.5ms", "10ms")], 2,
     "the nearest are 9ms and 12ms, but only 12ms goes with its other times; to keep this value"),
    ("3ms", [task("a", "30us", "4800Hz")], 2,
     "4800Hz comes to 208.333us, which is less than a slot of 3ms; to keep this value"),
])
def test_the_suggested_setting_works(slot, tasks, status, words):
    document = workload(tasks, slot=slot, housekeeping=True)
    message = refusal(document, status)
    assert words in message
    succeed("simulate", with_suggestion(document, message), "--json", "--slots", 1)


def test_no_setting_is_suggested_where_none_helps():
    message = refusal(workload([task("a", 6, 10), task("b", 6, 10)], housekeeping=True))
    assert "is in the way" not in message
    for tasks in ([task("a", "100ns", "2500ns")], [task(name, "600us", "1ms") for name in "ab"]):
        assert '"slot"' not in refusal(workload(tasks), 2)
    assert "but neither goes with" in refusal(workload([task("a", "20ms", "10ms")]), 2)


def test_the_named_work_of_random_clashes_adds_up_to_more_than_its_time():
    rng, clashes = random.Random(3), 0
    for _ in range(40):
        tasks = [task(f"t{i}", 2, period, offset=rng.randrange(period - 3), deadline=3)
                 for i, period in enumerate(rng.choices([10, 15, 20], k=3))]
        result = tt_vm("simulate", "-", stdin=json.dumps(workload(tasks, slot="1ms")))
        if result.returncode:
            work, start, end = map(int, re.search(
                r"do (\d+)ms of work between (\d+)ms and (\d+)ms", result.stderr).groups())
            parts = [int(ms) for ms in re.findall(r"(\d+)ms for 't", result.stderr)]
            assert sum(parts) == work > end - start and len(parts) > 1
            clashes += 1
    assert clashes > 10


@pytest.mark.parametrize("slot, expected", [
    ("3ms", (1, 20)), ("100us", (30, 600)), ("700us", (5, 100)), ("100ms", (1, 20))])
def test_a_housekeeping_period_alone_keeps_the_default_share(slot, expected):
    plan = succeed("plan", workload(slot=slot, housekeeping={"period": "60ms"}))
    assert (plan["housekeeping"]["budget"], plan["housekeeping"]["period"]) == expected

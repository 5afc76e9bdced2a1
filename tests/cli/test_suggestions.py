"""Whoever does what a message suggests gets no second error."""

import copy
import json
import random
import re
from collections import Counter

import pytest
from programs import BUILD, tt_vm, workload

TIME = r"([\d.]+[num]?s)"
OF_A_TASK = {"budget": rf"the largest budget that would be accepted is {TIME}",
             "deadline": rf"give a deadline of at least {TIME}"}
OF_THE_FILE = {"housekeeping": r'"housekeeping": (\{.*?\}|false)', "slot": r'"slot": ("\w+")'}
PERIODS = {"10ms": 10, "15ms": 15, "20ms": 20, "60ms": 60, "100ms": 100, "30Hz": 33, "60Hz": 16}


def attempt(command, document):
    more = ["--slots", 1] if command == "simulate" else []
    return tt_vm(command, "-", *more, stdin=json.dumps(document), build=BUILD)


def with_setting(document, name, key, value):
    changed = copy.deepcopy(document)
    next(task for task in changed["tasks"] if task["name"] == name)[key] = value
    return changed


def suggestions(document, message):
    for key, pattern in OF_A_TASK.items():
        if found := re.search(pattern, message):
            yield key, with_setting(document, re.search(r"task '(\w+)'", message)[1], key, found[1])
    for key, pattern in OF_THE_FILE.items():
        if found := re.search(pattern, message):
            yield key, {**document, key: json.loads(found[1])}


def random_task(rng, number, cores, may_follow):
    period = rng.choice(list(PERIODS))
    length = PERIODS[period]
    budget = rng.randint(1, length * 2 // 3)
    task = {"name": f"t{number}", "budget": f"{budget}ms", "period": period}
    offset = rng.choice([0, rng.randint(0, length - budget)])
    if rng.random() < 0.6:
        task["deadline"] = f"{rng.choice([budget, rng.randint(budget, length - offset)])}ms"
    if rng.random() < 0.3:
        task["core"] = rng.choice(cores)
    if may_follow and number and rng.random() < 0.3:
        task["after"] = [f"t{rng.randrange(number)}"]
    if offset:
        task["offset"] = f"{offset}ms"
    elif not may_follow and rng.random() < 0.2:
        task["trigger"] = "event"
    return task


@pytest.mark.parametrize("command", ["simulate", "plan"])
@pytest.mark.parametrize("slot", ["1us", "1ms", "3ms"])
def test_each_suggestion_fits(command, slot):
    rng, followed = random.Random(slot), Counter()
    for _ in range(200):
        cores = rng.choice([[1], [1, 2]])
        tasks = [random_task(rng, number, cores, command == "plan")
                 for number in range(rng.randint(1, 2 + len(cores)))]
        document = workload(tasks, cores=cores, slot=slot, housekeeping=True)
        first = attempt(command, document)
        for key, changed in suggestions(document, first.stderr):
            second = attempt(command, changed)
            assert second.returncode == 0, (document, first.stderr, second.stderr)
            followed[key] += 1
    expected = ["slot"] if slot == "3ms" else ["budget", "deadline", "housekeeping"]
    assert all(followed[key] >= 2 for key in expected), followed


def test_a_nearest_value_that_breaks_a_rule_is_marked():
    rng, marked = random.Random(6), 0
    for _ in range(100):
        key = rng.choice(["period", "offset", "deadline"])
        task = {"name": "a", "budget": "6ms", "period": "15ms", key: f"{rng.randrange(1, 20, 3)}ms"}
        message = attempt("plan", workload([task])).stderr
        for value in re.search(rf"the nearest are {TIME} and {TIME}", message).groups():
            advised = "but neither" not in message and (
                "but only" not in message or f"but only {value} " in message)
            assert (attempt("plan", workload([{**task, key: value}])).returncode == 0) == advised
            marked += not advised
    assert marked > 20

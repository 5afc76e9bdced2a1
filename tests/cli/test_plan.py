import json
import random

import pytest
import reference
from programs import EXAMPLES, schema_errors, simulate, succeed, tt_vm, workload


def task(name, budget, period=10, **more):
    return {"name": name, "budget": budget, "period": period, **more}


def check_plan(requirements, plan, slots):
    assert not schema_errors(plan, "workload.schema.json")
    result = simulate(plan, slots)
    reference.assert_no_deadline_missed(plan, result)
    ran = {wanted["name"]: [] for wanted in requirements["tasks"]}
    periods = {wanted["name"]: wanted["period"] for wanted in requirements["tasks"]}
    for core, timeline in result["timeline"].items():
        for slot, name in enumerate(timeline):
            if name:
                ran[name].append((slot, int(core)))
    for wanted in requirements["tasks"]:
        own, period = ran[wanted["name"]], wanted["period"]
        assert len({slot for slot, _ in own}) == len(own) == wanted["budget"] * slots // period
        assert {core for _, core in own} <= set(wanted.get("cores", requirements["cores"]))
        assert all(slot % period < wanted.get("deadline", period) for slot, _ in own)
        for before in wanted.get("after", []):
            assert max(slot % periods[before] for slot, _ in ran[before]) < min(
                slot % period for slot, _ in own)


def plan_and_check(requirements, slots=20):
    plan = succeed("plan", requirements)
    check_plan(requirements, plan, slots)
    return {planned["name"]: planned for planned in plan["tasks"]}


def test_the_example():
    plan = json.loads(tt_vm("plan", EXAMPLES / "workloads/pipeline.json").stdout)
    sense, middle, act, _ = plan["tasks"]
    assert (sense["core"], act["core"]) == (2, 3)
    assert sense["offset"] + sense["deadline"] <= middle["offset"]
    assert middle["offset"] + middle["deadline"] <= act["offset"]
    reference.assert_no_deadline_missed(plan, simulate(plan, 40))


def test_a_chain_that_fills_its_period():
    plan_and_check(workload([task("c", 3, after=["b"]), task("a", 4), task("b", 3, after=["a"])]))


def test_a_chain_through_harmonic_periods():
    plan_and_check(workload([task("filter", 2), task("control", 5, 20, after=["filter"]),
                             task("act", 1, 10, after=["control"])]))


def test_a_diamond_on_two_cores():
    plan_and_check(workload([task("a", 2), task("b", 6, after=["a"]), task("c", 6, after=["a"]),
                             task("d", 2, after=["b", "c"])], cores=[1, 2]))


def test_a_fork_and_join_on_one_full_core():
    plan_and_check(workload([task("a", 2), task("b", 3, after=["a"]), task("c", 3, after=["a"]),
                             task("d", 2, after=["b", "c"])]))


def test_a_task_that_fits_no_one_core_moves_between_two():
    plan = plan_and_check(workload([task(name, 6) for name in "abc"], cores=[1, 2]))
    assert [job["core"] for job in plan["c"]["jobs"]] == [1, 2]


def test_random_requirements_give_a_right_plan_or_a_refusal():
    rng, planned = random.Random(2), 0
    for _ in range(120):
        tasks = []
        for number in range(rng.randint(3, 9)):
            period = rng.choice([10, 20])
            earlier = [other["name"] for other in tasks]
            tasks.append(task(f"t{number}", rng.randint(1, period // 2), period,
                              deadline=rng.choice([period, period, period - 3]),
                              cores=rng.sample([1, 2, 3], rng.randint(1, 3)),
                              after=rng.sample(earlier, min(len(earlier), rng.randint(0, 1)))))
        requirements = workload(tasks, cores=[1, 2, 3])
        result = tt_vm("plan", "-", stdin=json.dumps(requirements))
        assert result.returncode in (0, 3), result.stderr
        if result.returncode == 0:
            check_plan(requirements, json.loads(result.stdout), 40)
            planned += 1
    assert planned > 60


@pytest.mark.parametrize("tasks, status, words", [
    ([task("a", 6), task("b", 5, after=["a"])], 3,
     "task 'b' needs 15ms within the first 30ms of its period, but comes after 'a', which cannot "
     "finish until 18ms into the period; the largest budget that would be accepted is "
     "12ms (4 slots)"),
    ([task(name, 7) for name in "abc"], 3, "the tasks need 2.100 cores, and there is room for 2"),
    ([task("a", 6, cores=[1]), task("b", 6, cores=[1])], 3,
     "task 'b' does not fit: core 1 would be 120% booked: 60% for 'a', 60% for 'b'"),
    ([task("a", 1, after=["b"]), task("b", 1, after=["a"])], 2, "run in a circle"),
    ([task("a", 1, after=["z"])], 2, "tasks[0] ('a'): after: no task is named \"z\""),
])
def test_what_cannot_be_planned_is_explained(tasks, status, words):
    result = tt_vm("plan", "-", stdin=json.dumps(workload(tasks, cores=[1, 2])))
    assert (result.returncode, result.stdout) == (status, "")
    assert words in result.stderr


def test_precedences_are_not_silently_ignored_elsewhere():
    result = tt_vm("simulate", EXAMPLES / "workloads/pipeline.json")
    assert result.returncode == 2 and "tt-vm plan" in result.stderr

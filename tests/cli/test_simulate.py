import json
import random
import resource
import subprocess

import paper
import pytest
import reference
from programs import BUILD, EXAMPLES, TOP, simulate, succeed, tt_vm, workload

VECTORS = sorted((TOP / "tests/vectors").glob("*.expected.json"))


def periodic(name, budget, period, core=1, **more):
    return {"name": name, "core": core, "budget": budget, "period": period, **more}


def letters(result, core=1):
    return "".join(name[0] if name else "." for name in result["timeline"][str(core)])


@pytest.mark.parametrize("path", VECTORS, ids=lambda path: path.name.split(".")[0])
def test_vector(path):
    expected = json.loads(path.read_text())
    document = json.loads(path.with_name(path.name.replace(".expected", "")).read_text())
    result = simulate(document, 80)
    for decision in result["decisions"]:
        if not decision["accepted"]:
            assert decision.pop("reason") and decision.pop("largest_budget") >= 0
    assert {key: result[key] for key in expected} == expected


def test_the_example_as_text():
    result = tt_vm("simulate", EXAMPLES / "workloads/events.json", "--for", "60ms")
    assert result.returncode == 0
    for line in (
        "Intervals of core 2, over a cycle of 30ms:",
        "  0ms    15ms  15ms\n  15ms   30ms  11ms\n",
        "at 7ms: 'alarm' is accepted: the spare capacity",
        "at 9ms: 'camera' is accepted: it fits beside the other periodic tasks",
        "its first window opens at 15ms",
        "at 20ms: 'backup' is refused: it needs 9ms, but the spare capacity of core 1",
        "the largest budget that would be accepted is 8ms",
        "core 1    AA...BBBCCAA........AA........AA...BBB......................\n",
        "core 2    ...............BBBBDDD........DDD............BBBBDDD........\n",
        "  D  camera\n",
    ):
        assert line in result.stdout


def test_intervals_and_timelines_of_random_tables():
    rng, feasible = random.Random(1), 0
    for _ in range(150):
        tasks = []
        for number in range(rng.randint(1, 6)):
            period = rng.choice([4, 6, 10, 15, 20, 30])
            offset = rng.randrange(period)
            deadline = rng.randint(1, period - offset)
            tasks.append(periodic(f"t{number}", rng.randint(1, (deadline + 1) // 2), period,
                                  rng.choice([1, 2]), offset=offset, deadline=deadline))
        document = workload(tasks, cores=[1, 2])
        result = tt_vm("simulate", "-", "--json", "--slots", 130, stdin=json.dumps(document))
        if result.returncode == 3:
            continue
        feasible += 1
        result = json.loads(result.stdout)
        assert result["intervals"] == {str(c): reference.intervals(tasks, c) for c in (1, 2)}
        reference.assert_no_deadline_missed(document, result)
    assert feasible > 75


@pytest.mark.parametrize("migration", [False, True])
def test_the_papers_experiment(migration):
    offered = accepted = 0
    for seed in range(50):
        document, length = paper.task_set(seed, range(1, 16), migration)
        result = simulate(document, 2 * length)
        reference.assert_no_deadline_missed(document, result)
        offered += len(result["decisions"])
        accepted += sum(decision["accepted"] for decision in result["decisions"])
        moved = set(result["timeline"]["1"]) & set(result["timeline"]["2"]) - {None}
        assert bool(moved) == migration
    print(f"{accepted} of {offered} aperiodic jobs accepted")
    assert offered / 2 < accepted < offered


def test_a_job_makes_periodic_jobs_shift_within_their_windows():
    job = {"at": 10, "job": {"name": "x", "core": 1, "budget": 6, "deadline": 6}}
    result = simulate(workload([periodic("a", 4, 10)], [job]), 30)
    assert letters(result) == "aaaa......xxxxxxaaaaaaaa......"


def test_housekeeping_is_the_default_and_takes_its_slot():
    document = workload([periodic("a", 19, 20, background=True)])
    del document["housekeeping"]
    assert letters(simulate(document, 40)) == ("a" * 19 + ".") * 2
    document["tasks"][0]["budget"] = 20
    result = tt_vm("simulate", "-", stdin=json.dumps(document))
    assert result.returncode == 3
    assert "task 'a' does not fit: core 1 would be 105% booked" in result.stderr
    assert "accepted is 57ms (19 slots)" in result.stderr


def test_background_tasks_share_the_spare_slots():
    tasks = [periodic("a", 1, 10, background=True), periodic("b", 1, 10, background=True),
             periodic("c", 2, 10, offset=4, deadline=2)]
    assert letters(simulate(workload(tasks), 20)) == "ababccabab" * 2


def test_cores_are_found_where_a_greedy_choice_fails():
    tasks = [{"name": f"t{i}", "budget": b, "period": 12} for i, b in enumerate([6, 6, 4, 4, 4])]
    result = simulate(workload(tasks, cores=[1, 2]), 12)
    assert None not in result["timeline"]["1"] + result["timeline"]["2"]


def test_events_without_a_core_go_where_there_is_room():
    events = [{"at": 0, "add": {"name": "b", "budget": 5, "period": 10}},
              {"at": 0, "job": {"name": "x", "budget": 5, "deadline": 10}},
              {"at": 0, "add": {"name": "c", "budget": 6, "period": 10}}]
    result = simulate(workload([periodic("a", 8, 10)], events, [1, 2]), 10)
    assert letters(result, 2) == "bbbbbxxxxx"
    assert result["decisions"][2]["largest_budget"] == 5


def test_a_tasks_jobs_go_to_different_cores_if_they_must():
    tasks = [periodic("a", 5, 10, 1, deadline=5), periodic("b", 5, 10, 2, offset=5)]
    halves = [{"offset": offset, "deadline": 5, "budget": 5} for offset in (0, 5)]
    events = [{"at": 0, "add": {"name": "c", "period": 10, "jobs": halves}},
              {"at": 0, "add": periodic("a", 1, 10)}]
    result = simulate(workload(tasks, events, [1, 2]), 10)
    assert (letters(result, 1), letters(result, 2)) == ("aaaaaccccc", "cccccbbbbb")
    assert result["decisions"][1]["reason"] == "a task named 'a' is still there"


def test_removal_drops_the_unfinished_job():
    events = [{"at": 12, "remove": "a"}]
    assert letters(simulate(workload([periodic("a", 4, 10)], events), 24)) == (
        "aaaa......aa............")


def test_a_rounded_budget_is_reported():
    result = tt_vm("simulate", "-", "--json", stdin=json.dumps(workload([periodic("a", "4ms", 4)])))
    assert letters(json.loads(result.stdout)) == "aa.."
    assert "a budget of 4ms is rounded up to 6ms (2 slots)" in result.stderr


def test_names_stay_text():
    name = 'q"\\ <é>\x1b[31m\n%s'
    document = workload([periodic(name, 1, 2)])
    assert simulate(document, 1)["timeline"]["1"] == [name]
    assert 'q"\\ <é>\\x1b[31m\\x0a%s' in tt_vm("simulate", "-", stdin=json.dumps(document)).stdout


def test_256_cores_and_4096_tasks():
    tasks = [{"name": f"t{i}", "budget": 1 + i % 3, "period": 40 * (1 + i % 5),
              "deadline": 40} for i in range(4096)]
    result = simulate(workload(tasks, cores=range(256)), 200, build=BUILD)
    assert len({name for slots in result["timeline"].values() for name in slots} - {None}) == 4096


def test_4096_tasks_on_one_core_with_a_cycle_of_a_million_slots():
    tasks = [periodic(f"t{i}", 100, 10**6, offset=200 * i, deadline=300) for i in range(4095)]
    tasks.append(periodic("fast", 1, 4))
    job = {"name": "long", "core": 1, "deadline": 8 * 10**6}
    spare = 8 * (10**6 - 409500 - 250000)
    events = [{"at": 0, "job": {**job, "budget": spare + 1}},
              {"at": 0, "job": {**job, "budget": spare}}]
    result = simulate(workload(tasks, events), 10**6, build=BUILD)
    assert [decision["accepted"] for decision in result["decisions"]] == [False, True]
    assert result["intervals"]["1"][-1]["end"] == 10**6
    assert result["timeline"]["1"].count("fast") == 250000
    assert result["timeline"]["1"].count("t4094") == 100


def fine(tasks, events=(), **more):
    return workload(tasks, events, slot="1us", **more)


def text_of(document, *options):
    result = tt_vm("simulate", "-", *options, stdin=json.dumps(document))
    assert result.returncode == 0, result.stderr
    return result.stdout


def turns(document, *options, **more):
    """In microseconds."""
    return [(turn["task"], turn["start_ns"] // 1000, turn["end_ns"] // 1000)
            for turn in succeed("simulate", document, "--turns", *options, **more)["turns"]["1"]]


def test_periods_that_never_repeat_have_a_timeline_but_no_intervals():
    document = fine([periodic(f"t{us}", 1000, us) for us in (33301, 16703, 10007, 7001)])
    result = simulate(document, 40000)
    assert result["intervals"] == {"1": []} and "no intervals" in result["notes"][0]
    assert result["timeline"]["1"].count("t7001") == 6000
    assert "no tasks" not in text_of(document)


def test_turns_say_what_the_slots_say():
    tasks = [periodic("a", 300, 1000, actual=120), periodic("b", 900, 2500),
             periodic("e", 50, 400, deadline=100, trigger="event")]
    document = fine(tasks, [{"at": 1030, "wake": {"name": "e", "work": 70}}])
    listed = turns(document, "--for", "2.5ms")
    assert listed == [("a", 0, 120), ("b", 120, 1000), ("a", 1000, 1030), ("e", 1030, 1080),
                      ("a", 1080, 1170), ("b", 1170, 1190), ("e", 1430, 1450), ("a", 2000, 2120)]
    assert simulate(document, 2500)["timeline"]["1"] == [
        next((name for name, start, end in listed if start <= slot < end), None)
        for slot in range(2500)]


def test_an_hour_of_microseconds_costs_only_its_turns():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (500 << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (3, 3))

    document = fine([periodic("a", "20us", "1s"), periodic("b", "500ms", "1s", actual="400ms")])
    result = subprocess.run([BUILD / "tt-vm", "simulate", "-", "--turns", "--for", "3600s"],
                            input=json.dumps(document), text=True, capture_output=True,
                            preexec_fn=limit, check=True)
    listed = json.loads(result.stdout)["turns"]["1"]
    assert len(listed) == 7200 and listed[-1]["end_ns"] == 3599_400_020_000


@pytest.mark.parametrize("slot, period, slots", [
    ("1us", "33.3ms", 50000), ("1us", "250us", 500), ("1ms", "3s", 3000), ("1ms", "30ms", 60)])
def test_with_no_length_it_shows_the_longest_period(slot, period, slots):
    document = workload([periodic("a", 1, period), periodic("b", 1, 10)], slot=slot,
                        housekeeping=True)
    assert len(succeed("simulate", document, "--json")["timeline"]["1"]) == slots


def test_thousands_of_intervals_make_a_short_text():
    text = text_of(fine([periodic("a", 20, 100), periodic("b", "300ms", "500ms")]))
    assert "  0ms    100us  80us\n" in text and len(text.splitlines()) < 30
    assert "and 4988 more, which --json lists. The least spare is -299.92ms, from 499.9ms" in text


@pytest.mark.parametrize("options, words", [
    ("--for 0", "more than 0"), ("--for 5", "no unit"), ("--for 1s --slots 5", "only one of"),
    ("--for 5000s", "above the limit of 4294.967295s"), ("--for 100s --json", "or --turns")])
def test_a_length_that_cannot_be_shown(options, words):
    result = tt_vm("simulate", "-", *options.split(), stdin=json.dumps(fine([])))
    assert result.returncode == 2 and words in result.stderr


def test_background_tasks_do_not_take_turns_by_the_microsecond():
    listed = turns(fine([periodic(name, 10, 10000, background=True) for name in "ab"]))
    assert {name for name, _, _ in listed[2:]} == {"a", "b"} and 3 < len(listed) < 200


def test_the_example_with_rates_keeps_each_of_them():
    result = tt_vm("simulate", EXAMPLES / "workloads/rates.json", "--turns", "--for", "1s")
    starts = [turn["start_ns"] // 1000 for turn in json.loads(result.stdout)["turns"]["2"]
              if turn["task"] == "sampler"]
    assert len(starts) == 4800
    assert all(k * 10**6 // 4800 <= start <= (k + 1) * 10**6 // 4800 - 20
               for k, start in enumerate(starts))

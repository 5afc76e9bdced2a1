"""A table at the module's limits, and the paper's experiment."""

import paper
import pytest
from checks import assert_kept, assert_on_time
from programs import simulate


def test_the_module_holds_4096_tasks_and_a_cycle_of_a_million_slots(lab):
    running = lab.run_task("--budget 1slot --period 5slots --cores 2")
    tasks = [{"name": f"t{i}", "core": 2 + i % 2, "budget": 20, "period": 10**6,
              "offset": 200 * i, "deadline": 400} for i in range(4096)]
    with lab.tracing(0.06) as recording:
        lab.run(f"tt-vm load {lab.put('many.json', lab.table(tasks))} >/dev/null")
        lab.run("tt-vm submit --budget 100slots --deadline 8000000slots --cores 2 -- true")
    assert_kept(recording.trace, [running])
    status = lab.tt_vm("status")
    assert status["nr_tasks"] == 4097 and [load["cycle"] for load in status["loads"]] == [10**6] * 2
    # These windows fit only thanks to their offsets, and are too many to follow through that cycle.
    lab.fails("tt-vm run --budget 1slot --period 21slots -- true", 3, "it may fit")


@pytest.mark.parametrize("migration, manager", [(False, "central"), (True, "local")])
def test_the_papers_experiment_runs_as_simulated(lab, migration, manager):
    document, length = paper.task_set(7, (2, 3), migration, length=480)
    lab.configure(manager=manager)
    lab.load(document["tasks"])
    periodic = {lab.run_task(f"--task {task['name']}").tid: task["name"]
                for task in document["tasks"]}
    script = "".join(
        f"until read -r slot <$now && ((slot >= zero + {event['at']})); do sleep 0.002; done\n"
        "spin while-tt & tt-vm submit --json --pid $! --name {name} --cores {core} "
        "--budget {budget}slots --deadline {deadline}slots || kill $!\n".format(**event["job"])
        for event in document["events"])
    with lab.tracing() as recording:
        answers = lab.json(f"now=/sys/kernel/ssm/slot; zero=$(<$now); {{ {script} }} | jq -s .")
        lab.await_slot(max(answer["start"] + answer["jobs"][0]["deadline"]
                           for answer in answers if "jobs" in answer) + 2)
    trace = recording.trace
    numbers, zero = trace.between(), trace.first // length * length

    # The simulator gets each accepted job at the slot in which the kernel released it.
    accepted = [(answer["start"], answer["jobs"][0]) for answer in answers if "jobs" in answer]
    assert len(accepted) > len(answers) / 2 and len(numbers) > 0.9 * length
    names = {**periodic, **{job["tid"]: job["name"] for _, job in accepted}}
    keys = ("name", "core", "budget", "deadline")
    events = [{"at": start - zero, "job": {key: job[key] for key in keys}}
              for start, job in accepted]
    simulated = simulate({**document, "housekeeping": True, "events": events}, trace.end - zero)
    assert all(decision["accepted"] for decision in simulated["decisions"])
    for core in (2, 3):
        assert [names.get(trace.holder(core, number)) for number in numbers] == (
            simulated["timeline"][str(core)][numbers.start - zero:])
    assert_on_time(trace, periodic)
    print(f"{len(numbers)} slots compared, with {len(accepted)} of {len(answers)} jobs accepted")

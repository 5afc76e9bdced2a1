"""Task sets like those of the paper's experiment."""

import random

from programs import workload

LENGTHS = (480, 500, 504, 510, 520)


def uunifast(rng, count, total):
    for left in range(count - 1, 0, -1):
        rest = total * rng.random() ** (1 / left)
        yield total - rest
        total = rest
    yield total


def offline_tasks(rng, core, length):
    periods = [period for period in range(15, 51) if length % period == 0]
    while True:
        tasks = []
        for number, share in enumerate(uunifast(rng, rng.randint(3, 5), 0.5)):
            period = rng.choice(periods)
            tasks.append({"name": f"tt-{core}-{number}", "core": core, "period": period,
                          "budget": round(share * period)})
        if (all(1 <= task["budget"] <= 15 for task in tasks)
                and abs(sum(task["budget"] / task["period"] for task in tasks) - 0.5) <= 0.02):
            return tasks


def migrate(task, other_core):
    """Gives the second half of the task's budget to another core, in the period's second half."""
    half, first = task["period"] // 2, task["budget"] // 2
    return {"name": task["name"], "period": task["period"], "jobs": [
        {"core": task["core"], "offset": 0, "deadline": half, "budget": first},
        {"core": other_core, "offset": half, "budget": task["budget"] - first},
    ]}


def aperiodic_jobs(rng, core, length):
    events, total = [], 0
    while total < length // 2:
        budget = rng.randint(10, 15)
        deadline = budget * rng.randint(3, 6)
        events.append({"at": rng.randrange(length - deadline), "job": {
            "name": f"ap-{core}-{len(events)}", "core": core, "budget": budget,
            "deadline": deadline}})
        total += budget
    return events


def task_set(seed, cores, migration, length=None):
    """Returns a workload and the length of its schedule."""
    rng = random.Random(seed)
    length = length or rng.choice(LENGTHS)
    per_core = [offline_tasks(rng, core, length) for core in cores]
    for index, tasks in enumerate(per_core if migration else []):
        tasks.sort(key=lambda task: task["budget"] < 2)
        tasks[0] = migrate(tasks[0], cores[(index + 1) % len(cores)])
    events = [event for core in cores for event in aperiodic_jobs(rng, core, length)]
    events.sort(key=lambda event: event["at"])
    return workload([task for tasks in per_core for task in tasks], events, cores), length

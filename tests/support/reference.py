"""What a workload's intervals and timeline must be, worked out apart from the product."""

import math
from collections import defaultdict


def jobs_of(task):
    for job in task.get("jobs", [task]):
        offset = job.get("offset", 0)
        yield job["core"], offset, job.get("deadline", task["period"] - offset), job["budget"]


def releases(task, start, end):
    """(core, release, due, budget) for each release from start to before end."""
    for core, offset, deadline, budget in jobs_of(task):
        for release in range(offset, end, task["period"]):
            if release >= start:
                yield core, release, release + deadline, budget


def intervals(tasks, core):
    own = [task for task in tasks if any(job[0] == core for job in jobs_of(task))]
    cycle = math.lcm(*(task["period"] for task in own))
    by_deadline = defaultdict(list)
    for task in own:
        for job_core, release, due, budget in releases(task, 0, cycle):
            if job_core == core:
                by_deadline[due].append((release, budget))

    table, end = [], 0
    for due in sorted(by_deadline):
        start = max(end, min(release for release, _ in by_deadline[due]))
        table += [[end, start, 0], [start, due, sum(budget for _, budget in by_deadline[due])]]
        end = due
    table += [[end, cycle, 0]] if own else []

    result, borrowed = [], 0
    for start, end, budgets in reversed([row for row in table if row[0] < row[1]]):
        spare = end - start - budgets + borrowed
        borrowed = min(0, spare)
        result.insert(0, {"start": start, "end": end, "spare": spare})
    return result


def assert_no_deadline_missed(document, result):
    """Every job has exactly its budget, on its core and in its window, and there is no more."""
    timeline = {int(core): slots for core, slots in result["timeline"].items()}
    length = len(next(iter(timeline.values())))
    jobs = [(task["name"], *job) for task in document["tasks"] for job in releases(task, 0, length)]
    accepted = {decision["name"] for decision in result["decisions"] if decision["accepted"]}
    for event in document.get("events", []):
        job = event["job"]
        if job["name"] in accepted:
            at = event["at"]
            jobs.append((job["name"], job["core"], at, at + job["deadline"], job["budget"]))

    explained = 0
    for name, core, release, due, budget in jobs:
        given = timeline[core][release:due].count(name)
        assert given == budget if due <= length else given <= budget, (name, release)
        explained += given
    assert explained == sum(name is not None for slots in timeline.values() for name in slots)

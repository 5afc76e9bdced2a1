"""The slot-shifting core on this machine: callgrind's counts, and nanoseconds."""

import re
import statistics
import subprocess
import tempfile
from typing import Any

import paper
from figures import Figures, Rows, parse, spread
from on_host import BUILT

SETS = 50
INTERVALS = (10, 100, 1000, 10000)
WORKLOADS = ("in_turn", "at_once", "borrowing")


def core(*arguments: object, stdin: str = "", launcher: tuple[str, ...] = ()) -> Rows:
    return parse(subprocess.run([*launcher, BUILT / "core", *map(str, arguments)], input=stdin,
                                check=True, stdout=subprocess.PIPE, text=True).stdout)


def counted(*arguments: object, stdin: str = "") -> list[tuple[str, int]]:
    """The instructions in each of callgrind's dumps, with its label."""
    with tempfile.NamedTemporaryFile("r") as dumps:
        core(*arguments, stdin=stdin, launcher=(
            "valgrind", "-q", "--tool=callgrind", "--toggle-collect=counted_*",
            "--combine-dumps=yes", f"--callgrind-out-file={dumps.name}"))
        found = re.findall(r"Trigger: [^\n]*?(\w+)\n.*?^totals: (\d+)", dumps.read(), re.M | re.S)
    return [(label, int(count)) for label, count in found]


def paper_set(seed: int, cores: int) -> tuple[str, int]:
    document: Any
    document, length = paper.task_set(seed, range(cores), False)
    lines = [f"0 {task['period']} {task['core']} {task['budget']} {task['period']}"
             for task in document["tasks"]]
    lines += ["{at} 0 {core} {budget} {deadline}".format(at=event["at"], **event["job"])
              for event in document["events"]]
    return "\n".join(lines), length


def instructions_per_core(sets: int) -> float:
    instructions, slots = 0, 0
    for seed in range(sets):
        text, length = paper_set(seed, 15)
        instructions += counted("steps", 15, length, stdin=text)[0][1]
        slots += length
    return round(instructions / slots / 15, 1)


def step(sets: int) -> Figures:
    figures: Figures = {"instructions_per_core": instructions_per_core(sets)}
    for cores in (15, 128):
        samples = []
        for seed in range(sets):
            text, length = paper_set(seed, cores)
            samples += core("steps", cores, length, stdin=text)["step_ns"][0]
        figures[f"ns_for_{cores}_cores"] = {"mean": round(statistics.mean(samples)),
                                            **spread(samples)}
    return figures


def worst_step(intervals: int, workload: str) -> Figures:
    dumps = counted("intervals", intervals, workload)
    return {way: max(count for label, count in dumps if label == way)
            for way in ("ssm", "textbook")}


def admission(others: int, *options: str) -> Figures:
    rows = core("admit", others, *options)
    return {**spread(rows["admit_ns"][0]), "peak_bytes": rows["peak_bytes"][0][0]}


def measure(quick: bool) -> Figures:
    return {
        "step": step(1 if quick else SETS),
        "worst_step_instructions": {
            workload: {str(count): worst_step(count, workload)
                       for count in INTERVALS[:1 if quick else None]} for workload in WORKLOADS},
        "admission_ns": {
            f"{others}_{name}": admission(others, *options)
            for name, options in (("whole_periods", ()), ("windows", ("windows",)))
            for others in ((100,) if quick else (1000, 10000))},
    }

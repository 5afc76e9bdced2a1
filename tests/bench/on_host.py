"""The measurements that need a SCHED_TT host: the lab, or this machine if it is one."""

import os
import shutil
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

from figures import Figures, Rows, parse, spread, under

TOP = Path(__file__).resolve().parents[2]
SCRIPTS = TOP / "tests/bench/host"
BUILT = TOP / "build/bench"
# The instruction clock is clean only while one CPU is busy, so the CPUs need not take short turns.
EXACT = ["--exact", "--pace", "999999"]
LABS = {
    "dispatch": [*EXACT, "--cpus", "1"],
    "stock": [*EXACT, "--cpus", "1", "--stock", "--no-libvirt"],
    "cores": EXACT,
    "guests": [*EXACT, "--cpus", "1"],
    # Counts need no such clock.
    "agent": [],
}


def output(*command: object, cwd: Path = TOP) -> str:
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True,
                          cwd=cwd).stdout.strip()


def build_bare_timer(kernel: Path) -> Path:
    folder = BUILT / "bare-timer"
    shutil.copytree(TOP / "tests/bench/bare-timer", folder, dirs_exist_ok=True)
    output("make", "-s", "-C", kernel, f"M={folder}", "modules")
    return folder / "bare-timer.ko"


def run_script(name: str, here: bool) -> Rows:
    release = os.uname().release
    if here:
        kernel, image = Path(f"/lib/modules/{release}/build"), Path(f"/boot/vmlinuz-{release}")
    else:
        kernel = Path(output(TOP / "tests/lab/build-kernel"))
        image = kernel / "arch/x86/boot/bzImage"
    with tempfile.TemporaryDirectory(dir="/var/tmp") as temporary:
        folder = Path(temporary)
        folder.chmod(0o755)
        shutil.copy(image, folder / "vmlinuz")
        for file in (SCRIPTS / "common.sh", BUILT / "latency", BUILT / "hog", BUILT / "guest.cpio",
                     TOP / "build/guests/spin.rom", build_bare_timer(kernel)):
            shutil.copy(file, folder)
        script = SCRIPTS / f"{name}.sh"
        if here:
            return parse(output(script, cwd=folder))
        return parse(output(TOP / "tests/lab/run", *LABS[name], script, *folder.iterdir()))


def breakdown(events: list[list[int]]) -> Figures:
    """Each event is the core and the fields of sched_tt_dispatch. The first few are a warm-up."""
    events = events[20:]
    names = ("timer", "tick", "trigger", "schedule", "pick")
    parts = {name: spread([event[3 + i] for event in events]) for i, name in enumerate(names)}
    by_slot, by_core = defaultdict(list), defaultdict(list)
    for core, slot, _, late, *_ in events:
        by_slot[slot].append(late)
        by_core[core].append(late)
    parts["slot_length_error"] = spread(
        [abs(b - a) for lates in by_core.values() for a, b in zip(lates, lates[1:])])
    if skews := [max(lates) - min(lates) for lates in by_slot.values() if len(lates) > 1]:
        parts["tick_skew"] = spread(skews)
    return {**parts, "migrated": sum(event[2] for event in events), "dispatches": len(events)}


def guest_view(numbers: list[int]) -> Figures:
    ran, passed, longest_gap, *responses = numbers
    phases = [responses[first:first + 25] for first in range(0, len(responses), 25)]
    return {"share": round(ran / passed, 3), "longest_gap": longest_gap,
            "jitter": max(max(phase) - min(phase) for phase in phases),
            "response": spread(responses),
            "late_jobs": sum(response > 10_000_000 for response in responses)}


def summarise(rows: Rows) -> Figures:
    figures: Figures = defaultdict(dict)
    for group in ("dispatch", "floor", "variants", "stock"):
        for name, (samples,) in under(rows, f"{group}.").items():
            figures[group][name] = spread(samples)
    for name, events in under(rows, "probes.").items():
        figures["breakdown"][name] = breakdown(events)
    for name, (numbers,) in under(rows, "guests.").items():
        neighbours, policy = name.split(".")
        figures["guests"].setdefault(neighbours, {})[policy] = guest_view(numbers)
    for name, ((count, microseconds),) in under(rows, "exits.").items():
        figures["exits_per_second"][name] = round(count * 1e6 / microseconds, 1)
    for name, times in under(rows, "commands.").items():
        figures["commands_us"][name] = spread([time for time, in times])
    for name, ((value,),) in under(rows, "agent.").items():
        figures["agent"][name] = value
    return figures

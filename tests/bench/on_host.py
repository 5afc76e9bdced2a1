"""The measurements that need a tt-vm host: the lab, or this machine if it is one."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from figures import Figures, Rows, parse, spread, under

TOP = Path(__file__).resolve().parents[2]
SCRIPTS = TOP / "tests/bench/host"
BUILT = TOP / "build/bench"
# The instruction clock is clean only while one CPU is busy, so the CPUs need not take short turns.
EXACT = ("--exact", "--pace", "999999", "--slot", "1us")
ONE_CPU = (*EXACT, "--cpus", "1")
QUICK = "samples=20 works=400 vms=2 quick=1\n"
STOCK_POLICIES = ("fifo", "rr", "deadline", "deadline_spinning")
# A script's status if this host cannot run it. It has then said why.
CANNOT_RUN = 77


class Part(NamedTuple):
    script: str
    lab: tuple[str, ...]
    # The same script in another lab, which --here has no use for.
    is_repeat: bool = False


PARTS = {
    # An isolated core and the central manager, as by default. With long turns, the emulator would
    # leave the other CPU's work until the next timer, which is the very boundary that is timed.
    "dispatch": Part("handover", ("--exact", "--slot", "1us", "--cpus", "2", "--no-libvirt")),
    "one_cpu": Part("handover", (*ONE_CPU, "--no-libvirt"), is_repeat=True),
    # On a second CPU, the module's own thread would run on the same clock at some boundaries.
    "stock": Part("handover", (*ONE_CPU, "--no-libvirt", "--stock"), is_repeat=True),
    "variants": Part("variants", (*ONE_CPU, "--no-libvirt")),
    "cores": Part("cores", (*EXACT, "--no-libvirt")),
    "density": Part("density", (*ONE_CPU, "--no-libvirt")),
    "events": Part("events", (*ONE_CPU, "--no-libvirt")),
    "guests": Part("guests", ONE_CPU),
    "stock_guests": Part("guests", (*ONE_CPU, "--stock"), is_repeat=True),
    "many": Part("many", (*EXACT, "--cpus", "2", "--memory", "4096", "--timeout", "3600")),
    # Counts need no such clock.
    "agent": Part("agent", ()),
}


def guest_kernel(here: bool) -> Path:
    if here:
        return Path(os.environ.get("GUEST_KERNEL", f"/boot/vmlinuz-{os.uname().release}"))
    built = subprocess.check_output([TOP / "tests/lab/build-kernel"], text=True)
    return Path(built.strip()) / "arch/x86/boot/bzImage"


def run_part(name: str, here: bool, quick: bool) -> Rows:
    """Empty if the host cannot run it."""
    part, kernel = PARTS[name], guest_kernel(here)
    with tempfile.TemporaryDirectory(dir="/var/tmp") as temporary:
        folder = Path(temporary)
        folder.chmod(0o755)
        if part.script == "guests" and kernel.exists():
            shutil.copy(kernel, folder / "vmlinuz")
        (folder / "settings").write_text(QUICK * quick)
        for file in ("latency", "handover", "handover-guest", "hog", "responder",
                     "guest.cpio", "../guests/spin.rom", SCRIPTS / "common.sh"):
            shutil.copy(BUILT / file, folder)
        script = SCRIPTS / f"{part.script}.sh"
        command = [script] if here else [TOP / "tests/lab/run", *part.lab, script,
                                         *folder.iterdir()]
        ran = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=folder)
    if ran.returncode not in (0, CANNOT_RUN):
        sys.exit(f"bench: {name} has failed, with status {ran.returncode}")
    prefix = f"{name}." * (part.script in ("handover", "guests"))
    return {prefix + key: row for key, row in parse(ran.stdout).items()}


def handovers(rows: Rows) -> Figures:
    """Each situation's gaps, and how SCHED_TT compares. Lateness counts from the boundary."""
    gaps: Figures = defaultdict(dict)
    late: Figures = defaultdict(dict)
    for table, prefix in ((gaps, "gap."), (late, "lateness.")):
        for name, (samples,) in under(rows, prefix).items():
            situation, policy = name.split(".")
            table[situation][policy] = spread([abs(sample) for sample in samples])
    figures: Figures = {"cost": {}, "ratio_at_p99": {}, "early_auto": {}, "event_wake_up": {}}
    for situation, policies in gaps.items():
        if "tt" in policies:
            figures["cost"][situation] = {name: policies[name] for name in ("tt", *STOCK_POLICIES)}
            best = min(policies[name]["p99"] for name in STOCK_POLICIES)
            figures["ratio_at_p99"][situation] = round(policies["tt"]["p99"] / best, 2)
        if "tt_auto" in policies:
            error = late[situation]["tt_auto"]
            # A guest's own timer is not on a boundary, so its gap stands for its lateness.
            fifo = (late if situation.startswith("thread") else gaps)[situation]["fifo"]
            figures["early_auto"][situation] = {
                **error, "ratio_at_p99": round(error["p99"] / fifo["p99"], 2),
                "cost_p99": policies["tt_auto"]["p99"]}
        if "tt_event" in policies:
            figures["event_wake_up"][situation] = {
                name: late[situation][name] for name in ("tt_event", "fifo")}
    return figures


def breakdown(events: list[list[int]]) -> Figures:
    """Each event is the core and the fields of sched_tt_dispatch. The first few are a warm-up."""
    events = events[10:]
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


def responses_to_events(rows: Rows) -> Figures:
    figures: Figures = {name: spread(samples) for name, (samples,) in rows.items()}
    best = min(max(samples) for name, (samples,) in rows.items() if name.startswith("deadline"))
    return {**figures, "ratio_at_worst": round(max(rows["tt"][0]) / best, 2)}


def many_vms(rows: Rows) -> Figures:
    """Medians of five, which end with the tenth and the last."""
    costs = [cost for cost, in rows["add_us"]]
    ran, = rows["ran_ns_in_2s"]
    return {"vms": len(ran), "tenth_add_us": statistics.median(costs[:10][-5:]),
            "last_add_us": statistics.median(costs[-5:]),
            "least_ran_ns_in_2s": min(ran), "most_ran_ns_in_2s": max(ran)}


def summarise(rows: Rows) -> Figures:
    figures: Figures = defaultdict(dict)
    for name, part in PARTS.items():
        if part.script == "handover" and (its := under(rows, f"{name}.")):
            figures[name] = handovers(its)
    for name, (samples,) in under(rows, "variants.").items():
        figures["variants"][name] = spread(samples)
    for name, events in under(rows, "probes.").items():
        figures["breakdown"][name] = breakdown(events)
    for name, ((count,),) in under(rows, "density.").items():
        work, policy = name.split(".")
        figures["density"].setdefault(f"jobs_of_{work}us", {})[policy] = {
            "guests": count, "share": count * int(work) / 1000}
    for policy, ((late, jobs),) in under(rows, "overrun.").items():
        figures["beside_an_overrun"][policy] = {"late_jobs": late, "jobs": jobs}
    if its := under(rows, "events."):
        figures["events"] = responses_to_events(its)
    for kernel in "guests", "stock_guests":
        for name, (numbers,) in under(rows, f"{kernel}.").items():
            neighbours, policy = name.split(".")
            figures[kernel].setdefault(neighbours, {})[policy] = guest_view(numbers)
    if its := under(rows, "many."):
        figures["many"] = many_vms(its)
    for name, ((count, microseconds),) in under(rows, "exits.").items():
        figures["exits_per_second"][name] = round(count * 1e6 / microseconds, 1)
    for name, times in under(rows, "commands.").items():
        figures["commands_us"][name] = spread([time for time, in times])
    for name, ((value,),) in under(rows, "agent.").items():
        figures["agent"][name] = value
    return figures

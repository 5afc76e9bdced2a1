"""Prints the demo's timeline and its table of slots. Fails if a promise was broken."""

import json
import sys
from pathlib import Path

from slot_trace import Promise, SlotTrace, whole_periods

TIMELINE_SLOTS = 60


def print_timeline(trace: SlotTrace, promises: dict[str, Promise], hogs: set[int]) -> None:
    symbols = {promise.tid: name[0].upper() for name, promise in promises.items()}
    symbols.update(dict.fromkeys(hogs, "h"))
    first = trace.slot_at(trace.marks["attack"]) // 10 * 10 - 20
    numbers = range(first, first + TIMELINE_SLOTS)

    print("\n== Who ran in each slot as the attack began, from the kernel's sched_switch trace")
    print("  slot    " + "".join(f"{number:<10}" for number in numbers[::10]).rstrip())
    for core in trace.cores:
        row = (
            "?" if trace.stalled(core, n) else symbols.get(trace.holder(core, n) or 0, ".")
            for n in numbers
        )
        print(f"  core {core}  " + "".join(row))
    names = "  ".join(f"{name[0].upper()} {name}" for name in promises)
    print(f"  {names}  h hog  . idle  ? the emulator stood still")


def print_table(trace: SlotTrace, promises: dict[str, Promise]) -> bool:
    print("\n== Slots promised and slots received, from the same trace")
    print("  VM       CORE  SLOTS/PERIOD  PERIODS  PROMISED  RECEIVED  NOT ITS OWN")
    kept, left_out = True, 0
    for name, promise in promises.items():
        every = whole_periods(promise.period, trace.between())
        periods = trace.without_stalls(promise, every)
        left_out += len(every) - len(periods)
        received = [trace.received(promise, period) for period in periods]
        foreign = sum(trace.foreign(promise, period) for period in periods)
        print(
            f"  {name:<8} {promise.core:<5} {f'{promise.budget}/{promise.period}':<13} "
            f"{len(periods):<8} {promise.budget * len(periods):<9} {sum(received):<9} {foreign}"
        )
        kept &= set(received) == {promise.budget} and not foreign
    if left_out:
        print(f"  Left out: {left_out} periods in which the emulator stood still for a slot.")
    return kept


def main(folder: Path) -> int:
    trace = SlotTrace((folder / "trace").read_text())
    vms = json.loads((folder / "list.json").read_text())["vms"]
    promises = {vm["name"]: Promise.from_listing(vm["vcpus"][0]) for vm in vms}
    print_timeline(trace, promises, set(map(int, (folder / "hogs").read_text().split())))
    kept = print_table(trace, promises)
    print("\nEvery guest got exactly its slots." if kept else "\nA promise was broken.")
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

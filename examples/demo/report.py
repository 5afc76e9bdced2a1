"""Prints the demo's timeline and its table of slots. Fails if a promise was broken."""

import json
import sys
from pathlib import Path

import judge
from slot_trace import Promise, SlotTrace, whole_periods

TIMELINE_SLOTS = 60


def print_timeline(trace: SlotTrace, promises: dict[str, Promise], hogs: set[int]) -> None:
    symbols = {promise.tid: name[0].upper() for name, promise in promises.items()}
    symbols.update(dict.fromkeys(hogs, "h"))
    first = trace.slot_at(trace.marks["attack"]) // 10 * 10 - 20
    numbers = range(first, first + TIMELINE_SLOTS)

    print("\n== Who ran in each slot as the attack began, from the kernel's sched_switch trace")
    print("  slot    " + "".join(f"{number:<10}" for number in numbers[::10]).rstrip())
    for core in sorted({promise.core for promise in promises.values()}):
        print(f"  core {core}  {trace.picture(core, symbols, numbers)}")
    names = "  ".join(f"{name[0].upper()} {name}" for name in promises)
    print(f"  {names}  h hog  . idle")


def print_table(trace: SlotTrace, promises: dict[str, Promise]) -> None:
    print("\n== What each was promised and what it received, from the same trace")
    print("  VM       CORE  SLOTS/PERIOD  PERIODS  PROMISED  RECEIVED  TIME     WORST LOSS")
    for name, promise in promises.items():
        periods = whole_periods(promise.period, trace.between())
        numbers = range(periods[0].start, periods[-1].stop)
        promised = promise.budget * len(periods)
        timing = judge.measure(trace, promise.tid, promise.core, numbers)
        print(
            f"  {name:<8} {promise.core:<5} {f'{promise.budget}/{promise.period}':<13} "
            f"{len(periods):<8} {promised:<9} {timing.due // trace.slot_ns:<9} "
            f"{timing.received / (promised * trace.slot_ns):<8.1%} "
            f"{max(timing.lost.values(), default=0) // 1000} us"
        )
    print("  The emulator counts one instruction as one nanosecond; this is not hardware.")


def find_faults(trace: SlotTrace, promises: dict[str, Promise]) -> list[judge.Fault]:
    faults = [*judge.timer_faults(trace), *judge.miss_faults(trace)]
    for promise in promises.values():
        faults += judge.promise_faults(trace, promise, trace.between(), judge.LIMIT_NS)
    return faults


def main(folder: Path) -> int:
    trace = SlotTrace((folder / "trace").read_text())
    vms = json.loads((folder / "list.json").read_text())["vms"]
    promises = {vm["name"]: Promise.from_listing(vm["vcpus"][0]) for vm in vms}
    print_timeline(trace, promises, set(map(int, (folder / "hogs").read_text().split())))
    print_table(trace, promises)
    faults = find_faults(trace, promises)
    print("\nA promise was broken:" if faults else "\nEvery guest got exactly its slots, on time.")
    for fault in faults[:10]:
        print(f"  core {fault.cpu}, slot {fault.slot}: {fault.text}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

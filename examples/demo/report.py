"""Prints the demo's timelines and tables of slots. Fails if a promise was broken."""

import json
import sys
from pathlib import Path

import judge
from slot_trace import Promise, SlotTrace, whole_periods

TIMELINE_SLOTS = 60


def print_timeline(
    trace: SlotTrace, promises: dict[str, Promise], hogs: set[int], first: int
) -> None:
    symbols = {promise.tid: name[0].upper() for name, promise in promises.items()}
    symbols.update(dict.fromkeys(hogs, "h"))
    numbers = range(first, first + TIMELINE_SLOTS)

    print("  slot    " + "".join(f"{number:<10}" for number in numbers[::10]).rstrip())
    for core in sorted({promise.core for promise in promises.values()}):
        print(f"  core {core}  {trace.picture(core, symbols, numbers)}")
    names = "  ".join(f"{name[0].upper()} {name}" for name in promises)
    print(f"  {names}  h hog  . idle")


def print_table(trace: SlotTrace, promises: dict[str, Promise]) -> None:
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


def find_faults(trace: SlotTrace, promises: dict[str, Promise]) -> list[str]:
    faults = [*judge.timer_faults(trace), *judge.miss_faults(trace)]
    for promise in promises.values():
        faults += judge.promise_faults(trace, promise, trace.between(), judge.LIMIT_NS)
    return [f"core {fault.cpu}, slot {fault.slot}: {fault.text}" for fault in faults]


def read_promises(listing: Path) -> dict[str, Promise]:
    vms = json.loads(listing.read_text())["vms"]
    return {vm["name"]: Promise.from_listing(vm["vcpus"][0]) for vm in vms}


def report_attack(folder: Path, hogs: set[int]) -> list[str]:
    trace, promises = SlotTrace((folder / "trace").read_text()), read_promises(folder / "list.json")
    print("\n== Who ran in each slot as the attack began, from the kernel's sched_switch trace")
    print_timeline(trace, promises, hogs, trace.slot_at(trace.marks["attack"]) // 10 * 10 - 20)
    print("\n== What each was promised and what it received, from the same trace")
    print_table(trace, promises)
    return find_faults(trace, promises)


def report_events(folder: Path, hogs: set[int]) -> list[str]:
    trace = SlotTrace((folder / "events-trace").read_text())
    promises = read_promises(folder / "events-list.json")
    print("\n== relay gets 2 ms of work at random moments, and plc's slots move to make room")
    relay = promises["relay"]
    starts = [slot for slot in trace.between()[:-TIMELINE_SLOTS] if slot % 10 == 0]
    # relay rests between its rounds, so the busiest stretch is shown.
    first = max(starts, key=lambda first: sum(
        trace.share(relay.tid, relay.core, first + n) for n in range(TIMELINE_SLOTS)))
    print_timeline(trace, promises, hogs, first)
    del promises["relay"]
    print_table(trace, promises)
    usual_us, worst_us = map(int, (folder / "responses").read_text().split())
    limit_us = (len(relay.window(0)) + 1) * trace.slot_ns // 1000
    print(
        f"  By its own clock, relay finished 40 events' work in {usual_us} us each as a rule, and\n"
        f"  in {worst_us} us at worst. It was promised {limit_us} us: its deadline and one slot."
    )
    late = [f"relay took {worst_us} us"] if worst_us > limit_us else []
    return find_faults(trace, promises) + late


def main(folder: Path) -> int:
    hogs = set(map(int, (folder / "hogs").read_text().split()))
    faults = report_attack(folder, hogs) + report_events(folder, hogs)
    print("\nThe emulator counts one instruction as one nanosecond; this is not hardware.")
    print("A promise was broken:" if faults else "Every guest got exactly its slots, on time.")
    for fault in faults[:10]:
        print(f"  {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

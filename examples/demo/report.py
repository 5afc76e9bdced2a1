"""Prints the demo's timelines and tables of times. Fails if a promise was broken."""

import json
import sys
from pathlib import Path

import event_judge
import judge
import window_judge
from slot_trace import Promise, SlotTrace

MS = 1_000_000
COLUMNS = 70
COLUMN_NS = MS // 2


def time_text(ns: float) -> str:
    return f"{ns / MS:.4g} ms" if ns >= MS else f"{ns / 1000:.0f} us"


def letter_at(trace: SlotTrace, core: int, symbols: dict[int, str], start: int) -> str:
    """Of the thread that had most of the column, unless the core was mostly idle."""
    times = {tid: trace.time_on(tid, core, start, start + COLUMN_NS) for tid in symbols}
    if 2 * sum(times.values()) < COLUMN_NS:
        return "."
    return symbols[max(times, key=lambda tid: times[tid])]


def print_timeline(
    trace: SlotTrace, promises: dict[str, Promise], hogs: set[int], start: int
) -> None:
    symbols = {promise.tid: name[0].upper() for name, promise in promises.items()}
    symbols.update(dict.fromkeys(hogs, "h"))
    columns = range(0, COLUMNS * COLUMN_NS, COLUMN_NS)

    print("  time    " + "".join(f"{f'{ns // MS} ms':<10}" for ns in columns[::10]).rstrip())
    for core in sorted({promise.core for promise in promises.values()}):
        letters = "".join(letter_at(trace, core, symbols, start + ns) for ns in columns)
        print(f"  core {core}  {letters}")
    names = "  ".join(f"{name[0].upper()} {name}" for name in promises)
    print(f"  {names}  h hog  . idle or housekeeping")


def print_table(trace: SlotTrace, promises: dict[str, Promise]) -> None:
    print("  VM       CORE  BUDGET   PERIOD    PERIODS  PROMISED  RECEIVED  WORST LOSS")
    for name, promise in promises.items():
        total = window_judge.account(trace, [promise], trace.between(), judge.LIMIT_NS)
        period_ns = float(promise.exact_period(trace.slot_ns)) * trace.slot_ns
        periods = promise.periods(trace.between(), trace.slot_ns)
        print(
            f"  {name:<8} {promise.core:<5} {time_text(promise.budget * trace.slot_ns):<8} "
            f"{time_text(period_ns):<9} {len(periods):<8} "
            f"{time_text(total.due):<9} {total.received / total.due:<9.1%} "
            f"{time_text(max(total.worst_loss, 0))}"
        )


def find_faults(trace: SlotTrace, promises: dict[str, Promise]) -> list[str]:
    faults = [*judge.timer_faults(trace), *judge.miss_faults(trace)]
    for promise in promises.values():
        # relay sleeps between its events, so the trace can show only that it had no more.
        rule = event_judge.excess_faults if promise.on_event else judge.promise_faults
        faults += rule(trace, promise, trace.between(), judge.LIMIT_NS)
    return [f"core {fault.cpu}, at {trace.boundary(fault.slot) / 1e9:.6f} s: {fault.text}"
            for fault in faults]


def read_promises(listing: Path) -> dict[str, Promise]:
    vms = json.loads(listing.read_text())["vms"]
    return {vm["name"]: Promise.from_listing(vm["vcpus"][0]) for vm in vms}


def report_attack(folder: Path, hogs: set[int]) -> list[str]:
    trace, promises = SlotTrace((folder / "trace").read_text()), read_promises(folder / "list.json")
    print("\n== Who ran as the attack began, from the kernel's sched_switch trace")
    attack = trace.marks["attack"]
    print_timeline(trace, promises, hogs, attack - (attack - trace.epoch_ns) % (10 * MS))
    print("\n== What each was promised and what it received, from the same trace")
    print_table(trace, promises)
    return find_faults(trace, promises)


def report_events(folder: Path, hogs: set[int]) -> list[str]:
    trace = SlotTrace((folder / "events-trace").read_text())
    promises = read_promises(folder / "events-list.json")
    print("\n== relay gets 2 ms of work at random moments, and plc's turns move to make room")
    relay, shown = promises["relay"], COLUMNS * COLUMN_NS
    starts = [trace.boundary(period.start)
              for period in promises["plc"].periods(trace.between(), trace.slot_ns)]
    # relay rests between its rounds, so the busiest stretch is shown.
    print_timeline(trace, promises, hogs, max(
        (start for start in starts if start + shown < trace.marks["stop"]),
        key=lambda start: trace.time_on(relay.tid, relay.core, start, start + shown)))
    print_table(trace, {"plc": promises["plc"]})
    usual_us, worst_us = map(int, (folder / "responses").read_text().split())
    limit_us = len(relay.window(0)) * trace.slot_ns // 1000
    print(
        f"  By its own clock, relay finished 40 events' work in {usual_us} us each as a rule, and\n"
        f"  in {worst_us} us at worst. Its deadline is {limit_us} us."
    )
    late = [f"relay took {worst_us} us"] if worst_us > limit_us else []
    return find_faults(trace, promises) + late


def main(folder: Path) -> int:
    hogs = set(map(int, (folder / "hogs").read_text().split()))
    faults = report_attack(folder, hogs) + report_events(folder, hogs)
    print("\nThe emulator counts one instruction as one nanosecond; this is not hardware.")
    print("A promise was broken:" if faults else "Every guest got its budget in every window.")
    for fault in faults[:10]:
        print(f"  {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

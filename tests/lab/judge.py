"""Finds where a trace breaks the promise. No slot is left out, and no delay is excused.

Long slots are judged here, each by who had most of it. Short ones are left to window_judge.py, and
event-triggered tasks to event_judge.py.

The threads that it judges must want the CPU all the time. Only `timer_faults` and
`ownership_faults` hold on the wall clock; the rest need the instruction clock.
"""

from typing import Iterator, NamedTuple

import event_judge
import window_judge
from promise import Promise
from slot_trace import LONG_SLOT_NS, SlotTrace
from trace_events import RESOLUTION_NS, Timer
from verdict import COARSE_LIMIT_NS, FEWEST_PERIODS, LIMIT_NS, LIMIT_ON_ONE_CPU_NS, Fault, tolerance

__all__ = ["LIMIT_NS", "LIMIT_ON_ONE_CPU_NS"]


class Timing(NamedTuple):
    """Of one thread on one CPU, in nanoseconds."""

    due: int
    received: int
    # For each turn's first slot, how much of that turn it did not run for.
    lost: dict[int, int]
    # For each slot outside its turns, how far into the slot it last ran.
    trespassed: dict[int, int]


def measure(trace: SlotTrace, tid: int, cpu: int, numbers: range) -> Timing:
    turns = trace.turns(tid, cpu, numbers)
    own = {number for turn in turns for number in turn}
    lost = {turn.start: sum(trace.slot_ns - trace.ran(tid, cpu, n) for n in turn) for turn in turns}
    trespassed = {}
    for start, end, runner in trace.runs(cpu):
        if runner == tid:
            for number in range(trace.slot_at(start + RESOLUTION_NS), trace.slot_at(end) + 1):
                if number in numbers and number not in own:
                    trespassed[number] = min(end - trace.boundary(number), trace.slot_ns)
    received = sum(trace.ran(tid, cpu, number) for number in numbers)
    return Timing(len(own) * trace.slot_ns, received, lost, trespassed)


def timing_faults(trace: SlotTrace, tid: int, numbers: range, limit_ns: int) -> Iterator[Fault]:
    """The slots that the thread held, it had from boundary to boundary, and it ran in no other."""
    if not trace.has_long_slots:
        yield Fault(0, numbers.start, f"slots this short need a promise to judge thread {tid} by")
        return
    for cpu in trace.cpus:
        timing = measure(trace, tid, cpu, numbers)
        for number, lost in timing.lost.items():
            if lost > limit_ns:
                yield Fault(cpu, number, f"thread {tid} lost {lost // 1000} us of this turn")
        for number, reach in timing.trespassed.items():
            if reach > limit_ns or trace.holder(cpu, number - 1) != tid:
                yield Fault(cpu, number, f"thread {tid} ran {reach // 1000} us into this slot, "
                                         "which is not its own")
        if timing.due and abs(timing.received - timing.due) > tolerance(trace) * timing.due:
            yield Fault(cpu, numbers.start, f"from here on, thread {tid} received "
                                            f"{timing.received / timing.due:.1%} of its time")


def budget_faults(trace: SlotTrace, promise: Promise, numbers: range) -> Iterator[Fault]:
    """In every period it held its budget of slots, within its window, and no others."""
    if not trace.has_long_slots:
        yield from window_judge.budget_faults(trace, promise, numbers, COARSE_LIMIT_NS)
        yield from window_judge.trespass_faults(trace, [promise], numbers, COARSE_LIMIT_NS)
        return
    periods = promise.periods(numbers, trace.slot_ns)
    if len(periods) < FEWEST_PERIODS:
        yield Fault(promise.core, numbers.start, f"too short a trace to judge {promise}")
    for period in periods:
        received = len(trace.held(promise.tid, promise.core, promise.window(period.start)))
        held = sum(len(trace.held(promise.tid, cpu, period)) for cpu in trace.cpus)
        if (received, held) != (promise.budget, promise.budget):
            yield Fault(promise.core, period.start, f"in this period it had {received} slots in "
                                                    f"its window, {held} in all: {promise}")


def thread_faults(trace: SlotTrace, promises: list[Promise], numbers: range,
                  limit_ns: int) -> Iterator[Fault]:
    """All that one thread was promised. With short slots it may have several jobs."""
    if promises[0].on_event:
        yield from event_judge.excess_faults(trace, promises[0], numbers, limit_ns)
        yield from event_judge.shortfall_faults(trace, promises[0], numbers, limit_ns)
    elif trace.has_long_slots:
        for promise in promises:
            yield from budget_faults(trace, promise, numbers)
        yield from timing_faults(trace, promises[0].tid, numbers, limit_ns)
    else:
        for promise in promises:
            yield from window_judge.budget_faults(trace, promise, numbers, limit_ns)
        yield from window_judge.trespass_faults(trace, promises, numbers, limit_ns)
        yield from window_judge.total_faults(trace, promises, numbers, limit_ns)


def promise_faults(trace: SlotTrace, promise: Promise, numbers: range,
                   limit_ns: int) -> Iterator[Fault]:
    return thread_faults(trace, [promise], numbers, limit_ns)


def pattern_faults(trace: SlotTrace, core: int, symbols: dict[int, str], pattern: str,
                   numbers: range) -> Iterator[Fault]:
    """The core repeats the pattern, counted from slot 0."""
    if len(numbers) < FEWEST_PERIODS * len(pattern):
        yield Fault(core, numbers.start, f"too short a trace to judge '{pattern}'")
    for number, letter in zip(numbers, trace.picture(core, symbols, numbers)):
        if letter != pattern[number % len(pattern)]:
            yield Fault(core, number, f"'{letter}' at place {number % len(pattern)} of '{pattern}'")


def is_put_off(trace: SlotTrace, timer: Timer) -> bool:
    """A stock kernel lets threads run between two interrupts, however brief the turn."""
    return (trace.stock and not trace.has_long_slots
            and timer.expires - timer.time <= LONG_SLOT_NS)


def timer_faults(trace: SlotTrace) -> Iterator[Fault]:
    """Each slot timer was set for a boundary, to the nanosecond."""
    for cpu, count in trace.interrupts.items():
        if count > len(trace.timers.get(cpu, [])) + 1:
            yield Fault(cpu, trace.first, "the trace does not show where its slot timers were set")
    for cpu, timers in trace.timers.items():
        for timer in timers:
            late = (timer.expires - trace.epoch_ns) % trace.slot_ns
            if late and not is_put_off(trace, timer):
                yield Fault(cpu, trace.slot_at(timer.expires),
                            f"the timer was set for {late} ns after this slot's boundary")


def miss_faults(trace: SlotTrace) -> Iterator[Fault]:
    if trace.counted_misses:
        yield Fault(0, trace.first, f"the module counted {trace.counted_misses} missed slots")


def ownership_faults(trace: SlotTrace, core: int, symbols: dict[int, str],
                     pattern: str) -> Iterator[Fault]:
    """Whenever the core chose a turn, however late, it chose the pattern's.

    A core sets its timer for the end of the turn that it begins. So the timer, not the clock,
    says which turn a switch belongs to.
    """
    def owner(number: int) -> str:
        return pattern[number % len(pattern)]

    for timer in trace.timers[core]:
        turn = range(trace.slot_at(timer.time + RESOLUTION_NS), trace.slot_at(timer.expires))
        if len(set(map(owner, turn))) > 1:
            yield Fault(core, turn.start, f"the timer was set past a change in '{pattern}'")
    dispatched = set()
    for switch in trace.switches[core]:
        # Lock holders may run outside their turns, and have tests of their own.
        if not switch.turn_ends or switch.with_holders:
            continue
        number, letter = trace.slot_at(switch.turn_ends) - 1, symbols.get(switch.next, ".")
        if letter not in (owner(number), "."):
            yield Fault(core, number, f"'{letter}' came in the turn of '{owner(number)}'")
        dispatched.add(letter)
    for letter in set(pattern) - dispatched - {"."}:
        yield Fault(core, trace.first, f"'{letter}' never came")

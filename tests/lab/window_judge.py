"""Judges a time-triggered thread by the microseconds that it ran in and outside its windows.

The work grows with the windows and the switches, and not with the slots.
"""

from bisect import bisect_right
from typing import Iterator, NamedTuple

from promise import Promise
from slot_trace import SlotTrace
from trace_events import RESOLUTION_NS
from verdict import FEWEST_PERIODS, Fault, mean_limit, tolerance, us


class Window(NamedTuple):
    """In nanoseconds."""

    opens: int
    closes: int
    received: int
    turns: int


class Account(NamedTuple):
    """Of all of a thread's whole windows on one core, in nanoseconds."""

    due: int
    # With what it ran past their ends, which makes up for late starts.
    received: int
    turns: int
    # The most that one window lacked.
    worst_loss: int


def windows_of(trace: SlotTrace, promise: Promise, numbers: range) -> list[Window]:
    runs = trace.runs_of(promise.tid, promise.core)
    periods = promise.periods(numbers, trace.slot_ns)
    slots = (promise.window(period.start) for period in periods)
    return [Window(*span, runs.time(*span), runs.count(*span)) for span in map(trace.span, slots)]


def allowed_spans(trace: SlotTrace, promises: list[Promise], numbers: range,
                  limit_ns: int) -> list[tuple[int, int]]:
    """The windows with their margins, joined where they meet."""
    joined: list[tuple[int, int]] = []
    for opens, closes, _, _ in sorted(
            window for promise in promises for window in windows_of(trace, promise, range(
                numbers.start - promise.period - 1 - limit_ns // trace.slot_ns,
                numbers.stop + promise.period + 1))):
        start = opens - RESOLUTION_NS
        if joined and start <= joined[-1][1]:
            start = joined.pop()[0]
        joined.append((start, closes + limit_ns))
    return joined


def account(trace: SlotTrace, promises: list[Promise], numbers: range, limit_ns: int) -> Account:
    """The promises are those of one thread on one core."""
    windows = sorted((window, promise.budget * trace.slot_ns)
                     for promise in promises for window in windows_of(trace, promise, numbers))
    runs = trace.runs_of(promises[0].tid, promises[0].core)
    received = counted_to = 0
    for index, (window, _) in enumerate(windows):
        # After the last one, the next window may already be open.
        end = window.closes + limit_ns * (index + 1 < len(windows))
        received += runs.time(max(window.opens, counted_to), end)
        counted_to = end
    return Account(sum(budget for _, budget in windows), received,
                   sum(window.turns for window, _ in windows),
                   max((budget - window.received for window, budget in windows), default=0))


def budget_faults(trace: SlotTrace, promise: Promise, numbers: range,
                  limit_ns: int) -> Iterator[Fault]:
    """In every window it had its budget, to within the limit for each turn."""
    windows, budget = windows_of(trace, promise, numbers), promise.budget * trace.slot_ns
    if len(windows) < FEWEST_PERIODS:
        yield Fault(promise.core, numbers.start, f"too short a trace to judge {promise}")
    for window in windows:
        allowance = limit_ns * window.turns
        # Or a budget below the limit could be left out, and one cut to pieces be lost in them.
        if not max(budget - allowance, budget / 2) <= window.received <= budget + allowance:
            yield Fault(promise.core, trace.slot_at(window.opens),
                        f"it had {us(window.received)} in its window, in {window.turns} turns, "
                        f"and not {us(budget)}: {promise}")


def trespass_faults(trace: SlotTrace, promises: list[Promise], numbers: range,
                    limit_ns: int) -> Iterator[Fault]:
    """The one thread of these promises never ran before a window, or long after, or elsewhere."""
    tid = promises[0].tid
    for cpu in trace.cpus:
        allowed = allowed_spans(trace, [p for p in promises if p.core == cpu], numbers, limit_ns)
        for start, end in trace.runs_of(tid, cpu).within(*trace.span(numbers)):
            before = bisect_right(allowed, start, key=lambda span: span[0])
            if not before or end > allowed[before - 1][1]:
                yield Fault(cpu, trace.slot_at(start), f"thread {tid} ran for {us(end - start)} "
                                                       "from here, and was outside its windows")


def total_faults(trace: SlotTrace, promises: list[Promise], numbers: range,
                 limit_ns: int) -> Iterator[Fault]:
    """What each window may lack or gain by chance, the thread does not lack or gain as a rule."""
    for core in {promise.core for promise in promises}:
        total = account(trace, [p for p in promises if p.core == core], numbers, limit_ns)
        allowance = max(tolerance(trace) * total.due, mean_limit(limit_ns) * total.turns)
        if abs(total.received - total.due) > min(allowance, total.due / 3) + limit_ns:
            yield Fault(core, numbers.start, f"from here on, thread {promises[0].tid} received "
                                             f"{total.received / total.due:.1%} of its time")

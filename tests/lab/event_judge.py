"""Judges an event-triggered thread by the time that it ran in spans of whole periods.

A token is used within the deadline of its release, and is ready again a period after that release.
The trace does not show releases, so each bound leaves the deadline open. A thread that tells when
its events came is also judged by each answer.
"""

from typing import Iterator, NamedTuple

from promise import Promise
from runs import Runs
from slot_trace import SlotTrace
from verdict import FEWEST_PERIODS, Fault, mean_limit, us


class Answer(NamedTuple):
    """In nanoseconds."""

    event: int
    done: int


def period_counts(promise: Promise, numbers: range) -> list[int]:
    """Short spans show a single lapse, and long ones a small error that adds up."""
    most = (len(numbers) - len(promise.window(0))) // promise.period
    return sorted({*(2**n for n in range(most.bit_length())), most}) if most > 0 else []


def excess_faults(trace: SlotTrace, promise: Promise, numbers: range,
                  limit_ns: int) -> Iterator[Fault]:
    """No span of n periods less the deadline held more than n budgets, and no other CPU any."""
    first, last = trace.span(numbers)
    if len(numbers) < FEWEST_PERIODS * promise.period:
        yield Fault(promise.core, numbers.start, f"too short a trace to judge {promise}")
    for cpu in set(trace.cpus) - {promise.core}:
        for start, _ in trace.runs_of(promise.tid, cpu).within(first, last):
            yield Fault(cpu, trace.slot_at(start), f"it ran on another core: {promise}")
    runs = list(trace.runs_of(promise.tid, promise.core).within(first, last))
    if not runs:
        yield Fault(promise.core, numbers.start, f"it never ran: {promise}")
    # A storm of very short turns must not vanish in the allowance for each.
    counted = Runs((start, end - min(mean_limit(limit_ns), (end - start) // 4))
                   for start, end in runs)
    for count in period_counts(promise, numbers):
        # A turn may begin up to a slot before its release.
        length = (count * promise.period - len(promise.window(0)) - 1) * trace.slot_ns
        allowed = count * promise.budget * trace.slot_ns
        for start, _ in runs:
            if (ran := counted.time(start, start + length)) > allowed + trace.slot_ns + limit_ns:
                yield Fault(promise.core, trace.slot_at(start),
                            f"it had {us(ran)} in the next {us(length)}, but tokens for "
                            f"{us(allowed)}: {promise}")


def shortfall_faults(trace: SlotTrace, promise: Promise, numbers: range,
                     limit_ns: int) -> Iterator[Fault]:
    """For one that never sleeps: each span of n periods and the deadline held n budgets."""
    first, last = trace.span(numbers)
    runs = trace.runs_of(promise.tid, promise.core)
    for count in period_counts(promise, numbers):
        length = (count * promise.period + len(promise.window(0))) * trace.slot_ns
        due = count * promise.budget * trace.slot_ns
        for start in (first, *(end for _, end in runs.within(first, last - length))):
            allowance = limit_ns + mean_limit(limit_ns) * runs.count(start, start + length)
            if (ran := runs.time(start, start + length)) < max(due - allowance, due / 2):
                yield Fault(promise.core, trace.slot_at(start),
                            f"it had {us(ran)} in the next {us(length)}, but was due "
                            f"{us(due)}: {promise}")


def answer_faults(trace: SlotTrace, promise: Promise, answers: list[Answer],
                  within_ns: int, numbers: range | None = None) -> Iterator[Fault]:
    """Each event in those slots, or of the trace, was answered in time on the promised core."""
    first, last = trace.span(trace.between() if numbers is None else numbers)
    runs = trace.runs_of(promise.tid, promise.core)
    judged = [answer for answer in answers if first <= answer.event < last - within_ns]
    if len(judged) < FEWEST_PERIODS:
        yield Fault(promise.core, trace.first, f"too few answers to judge {promise}")
    # An event that was never answered is in no record.
    if not answers or answers[-1].event < last - within_ns:
        yield Fault(promise.core, trace.end, f"it stopped answering: {promise}")
    for event, done in judged:
        if done - event > within_ns:
            yield Fault(promise.core, trace.slot_at(event),
                        f"it answered this event in {us(done - event)}, and not in "
                        f"{us(within_ns)}: {promise}")
        elif not runs.time(event, done):
            yield Fault(promise.core, trace.slot_at(event),
                        f"it answered this event without running on its core: {promise}")

"""The promise, as assertions on a trace."""

import re
import statistics

from host import BASE_TIME_NS, SLOT_NS
from slot_trace import whole_periods


def excerpt(trace, core, numbers):
    """For a failure's message, which may be all that is left of it."""
    lines = [f"slot {number} begins at {trace.boundary(number) / 1e9:.6f}\n" + "\n".join(
        trace.lines(core, trace.boundary(number), trace.boundary(number + 1))[:12])
        for number in numbers]
    return "\n".join(lines[:30])


def assert_punctual(trace):
    """The analysis excuses single delays of the emulator. It must not be excusing a habit."""
    assert statistics.median(trace.delays) < trace.slot_ns / 10
    for core in trace.cores:
        stalls = sum(trace.stalled(core, number) for number in trace.between())
        assert stalls <= max(2, len(trace.between()) / 10)


def assert_kept(trace, promises, numbers=None, *, punctual=True):
    """Each gets its budget within its window in every period, and runs in no other slot."""
    numbers = numbers or trace.between()
    if punctual:
        assert_punctual(trace)
    for promise in promises:
        periods = trace.without_stalls(promise, whole_periods(promise.period, numbers))
        assert len(periods) >= 3, "too short a trace to judge"
        for period in periods:
            got = trace.received(promise, period), trace.foreign(promise, period)
            assert got == (promise.budget, 0), f"{promise}\n{excerpt(trace, promise.core, period)}"

        # Whole slots, too, and no slivers of others'.
        slots = trace.slots[promise.core]
        judged = [slots[n] for period in periods for n in period if n in slots]
        # Of the slot's full length, so that standing still cannot become a habit here either.
        own = [slot.ran[promise.tid] / (slot.end - slot.start)
               for slot in judged if slot.share(promise.tid) > 0.5]
        assert statistics.median(own) > 0.95, promise
        slivers = [slot.share(promise.tid) for slot in judged if slot.share(promise.tid) <= 0.5]
        assert sum(slivers) < 0.02 * len(judged), promise
        start, end = (trace.boundary(n) for n in (numbers.start, numbers.stop))
        for cpu in set(trace.switches) - {promise.core}:
            assert trace.time_on(promise.tid, cpu, start, end) == 0, promise


def picture(trace, core, symbols, numbers=None):
    """A letter for each slot's holder: '.' for anyone else, '?' where the emulator stood still."""
    return "".join(
        "?" if trace.stalled(core, number) else symbols.get(trace.holder(core, number), ".")
        for number in numbers or trace.between()
    )


def assert_pattern(trace, core, symbols, pattern, numbers=None):
    """The core repeats the pattern, counted from slot 0."""
    numbers = numbers or trace.between()
    seen = picture(trace, core, symbols, numbers)
    assert len(seen) >= 2 * len(pattern) and seen.count("?") <= max(2, len(seen) / 10)
    for number, letter in zip(numbers, seen):
        assert letter in ("?", pattern[number % len(pattern)]), (
            f"slot {number} of {seen}\n{excerpt(trace, core, range(number - 2, number + 2))}")


def assert_on_tai(lab, promise):
    """By a trace that is stamped with CLOCK_TAI, its fixed slots count from the base time."""
    trace = lab.run(f"""cd /sys/kernel/tracing/instances; mkdir -p tai; cd tai
        echo tai >trace_clock; echo 'next_pid == {promise.tid}' >events/sched/sched_switch/filter
        echo 1 >events/sched/sched_switch/enable; sleep 1; echo 0 >events/enable; cat trace""")
    release = BASE_TIME_NS + promise.offset * SLOT_NS
    delays = [(int(seconds + micro) * 1000 + 1000 - release) % (promise.period * SLOT_NS)
              for seconds, micro in re.findall(r" (\d+)\.(\d{6}): sched_switch", trace)]
    assert len(delays) >= 5 and min(delays[-3:]) < SLOT_NS / 5
    assert statistics.median(delays) < SLOT_NS / 2

"""The promise, as assertions on a trace."""

import re
import statistics

from host import BASE_TIME_NS, SLOT_NS
from slot_trace import whole_periods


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
        received = {period.start: trace.received(promise, period) for period in periods}
        assert received == dict.fromkeys(received, promise.budget), promise
        assert not [period for period in periods if trace.foreign(promise, period)], promise

        # Whole slots, too, and no slivers of others'.
        slots = trace.slots[promise.core]
        shares = sorted(slots[n].share(promise.tid) for p in periods for n in p if n in slots)
        own = [share for share in shares if share > 0.5]
        assert statistics.median(own) > 0.95, promise
        assert sum(shares) - sum(own) < 0.02 * len(shares), promise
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
    assert seen == "".join(
        "?" if letter == "?" else pattern[number % len(pattern)]
        for number, letter in zip(numbers, seen)
    )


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

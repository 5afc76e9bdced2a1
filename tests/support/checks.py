"""The judge's findings, as assertions."""

from itertools import chain, islice, product

import judge
from host import BASE_TIME_NS


def assert_faultless(trace, *findings):
    """The message has the slots' events, since it may be all that is left of a failure."""
    faults = list(islice(chain(judge.timer_faults(trace), *findings), 5))
    assert not faults, "\n".join(
        f"CPU {cpu}, slot {slot}, which begins at {trace.boundary(slot) / 1e9:.6f}: {text}\n"
        + "\n".join(trace.lines(cpu, trace.boundary(slot - 1), trace.boundary(slot + 3))[:24])
        for cpu, slot, text in faults)


def print_timing(trace, tids, numbers):
    """`pytest -rP` shows how near each thread came to the limits."""
    for tid, cpu in product(tids, trace.cpus):
        timing = judge.measure(trace, tid, cpu, numbers)
        if timing.due:
            worst = max([*timing.lost.values(), *timing.trespassed.values()])
            print(f"timing: thread {tid} on CPU {cpu} was at most {worst // 1000} us off, "
                  f"and received {timing.received / timing.due:.2%}")


def assert_kept(trace, promises, numbers=None, limit_ns=judge.LIMIT_NS):
    """Each gets its budget within its window in every period, on time, and nothing else."""
    assert promises
    numbers = trace.between() if numbers is None else numbers
    assert_faultless(trace, *(judge.budget_faults(trace, promise, numbers) for promise in promises))
    assert_on_time(trace, [promise.tid for promise in promises], numbers, limit_ns)


def assert_no_slot_lost(trace, promises, numbers=None):
    """For a trace of many seconds, at SLOT_PACE. That shows slots, but not microseconds."""
    numbers = trace.between() if numbers is None else numbers
    assert_faultless(trace, judge.miss_faults(trace), *(
        judge.budget_faults(trace, promise, numbers) for promise in promises))


def assert_on_time(trace, tids, numbers=None, limit_ns=judge.LIMIT_NS):
    """For threads whose slots the caller checks: they had those whole, and nothing else."""
    numbers = trace.between() if numbers is None else numbers
    print_timing(trace, tids, numbers)
    assert_faultless(trace, judge.miss_faults(trace), *(
        judge.timing_faults(trace, tid, numbers, limit_ns) for tid in tids))


def assert_pattern(trace, core, symbols, pattern, numbers=None, limit_ns=judge.LIMIT_NS):
    """The core repeats the pattern, counted from slot 0, and its TT threads are on time."""
    numbers = trace.between() if numbers is None else numbers
    assert_faultless(trace, judge.pattern_faults(trace, core, symbols, pattern, numbers))
    assert_on_time(trace, trace.tt_threads & set(symbols), numbers, limit_ns)


def assert_owned(trace, core, symbols, pattern):
    """What holds of a pattern on the wall clock too."""
    assert_faultless(trace, judge.ownership_faults(trace, core, symbols, pattern))


def assert_never_on_two_cores(trace, tid):
    runs = sorted(run for cpu in trace.cpus for run in trace.runs(cpu) if run[2] == tid)
    assert len(runs) > 10 and all(a[1] <= b[0] for a, b in zip(runs, runs[1:]))


def assert_on_tai(lab, trace):
    """By Linux's own offset between the two clocks, slot 0 began at the base time."""
    offset = lab.run("awk '/ktime_get_clocktai/ {getline; print $2; exit}' /proc/timer_list")
    assert trace.timers and trace.epoch_ns + int(offset) == BASE_TIME_NS
    assert_faultless(trace)

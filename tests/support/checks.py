"""The judge's findings, as assertions."""

from itertools import chain, islice, product

import event_judge
import judge
import window_judge
from host import BASE_TIME_NS


def assert_faultless(trace, *findings):
    """The message has the slots' events, since it may be all that is left of a failure."""
    faults = list(islice(chain(judge.timer_faults(trace), *findings), 5))
    step = max(trace.slot_ns, judge.LIMIT_NS)
    assert not faults, "\n".join(
        f"CPU {cpu}, slot {slot}, which begins at {trace.boundary(slot) / 1e9:.6f}: {text}\n"
        + "\n".join(trace.lines(cpu, trace.boundary(slot) - step,
                                trace.boundary(slot) + 3 * max(step, 1_000_000))[:24])
        for cpu, slot, text in faults)


def print_timing(trace, tids, numbers):
    """`pytest -rP` shows how near each thread came to the limits."""
    for tid, cpu in product(tids, trace.cpus):
        timing = judge.measure(trace, tid, cpu, numbers)
        if timing.due:
            worst = max([*timing.lost.values(), *timing.trespassed.values()])
            print(f"timing: thread {tid} on CPU {cpu} was at most {worst // 1000} us off, "
                  f"and received {timing.received / timing.due:.2%}")


def print_accounts(trace, promises, numbers, limit_ns):
    """The same for short slots."""
    for promise in promises:
        total = window_judge.account(trace, [promise], numbers, limit_ns)
        if total.due and not promise.on_event:
            print(f"timing: thread {promise.tid} on CPU {promise.core} lacked at most "
                  f"{total.worst_loss // 1000} us in a window, and received "
                  f"{total.received / total.due:.2%}")


def assert_kept(trace, promises, numbers=None, limit_ns=judge.LIMIT_NS):
    """Each gets its budget within its window in every period, on time, and nothing else.

    An event-triggered one gets its budget in each period, and no more. None of them may sleep.
    """
    assert promises
    numbers = trace.between() if numbers is None else numbers
    tids = dict.fromkeys(promise.tid for promise in promises)
    if trace.has_long_slots:
        print_timing(trace, tids, numbers)
    else:
        print_accounts(trace, promises, numbers, limit_ns)
    assert_faultless(trace, *(
        judge.thread_faults(trace, [p for p in promises if p.tid == tid], numbers, limit_ns)
        for tid in tids), judge.miss_faults(trace))


def assert_within_tokens(trace, promises, numbers=None, limit_ns=judge.LIMIT_NS):
    """Event-triggered threads, which may sleep, get no more than their budgets allow."""
    assert promises
    numbers = trace.between() if numbers is None else numbers
    assert_faultless(trace, *(
        event_judge.excess_faults(trace, promise, numbers, limit_ns) for promise in promises))


def assert_answered(trace, promise, answers, within_ns):
    """An event-triggered thread was done with each event of the trace in that time."""
    first, last = trace.span(trace.between())
    responses = [done - event for event, done in answers if first <= event < last]
    print(f"timing: thread {promise.tid} answered {len(responses)} events, in "
          f"{min(responses, default=0) / 1000} to {max(responses, default=0) / 1000} us")
    assert_faultless(trace, event_judge.answer_faults(trace, promise, answers, within_ns))


def assert_no_slot_lost(trace, promises, numbers=None):
    """For a trace of many seconds, at SLOT_PACE. That shows slots, but not microseconds."""
    numbers = trace.between() if numbers is None else numbers
    assert_faultless(trace, judge.miss_faults(trace), *(
        judge.budget_faults(trace, promise, numbers) for promise in promises))


def assert_on_time(trace, tids, numbers=None, limit_ns=judge.LIMIT_NS):
    """For threads whose long slots the caller checks: they had those whole, and nothing else."""
    numbers = trace.between() if numbers is None else numbers
    if trace.has_long_slots:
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

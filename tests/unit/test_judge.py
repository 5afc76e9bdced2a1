"""The judge on made-up traces: a sound schedule passes, and each kind of fault fails."""

from dataclasses import replace
from fractions import Fraction

import pytest
from checks import (assert_answered, assert_kept, assert_no_slot_lost, assert_on_time,
                    assert_owned, assert_pattern, assert_within_tokens)
from event_judge import Answer
from judge import LIMIT_NS, LIMIT_ON_ONE_CPU_NS, timer_faults
from slot_trace import Promise, SlotTrace
from trace_events import Timer

US = 1000
SLOT = 1000 * US
EPOCH = 5_000_500_000
TASK, HOG, CORE = 100, 200, 2
PROMISE = Promise(TASK, CORE, budget=1, period=4, offset=1, deadline=1)
PERIODS = 60


def line(time, event, cpu=CORE):
    return time, f"x-1 [{cpu:03}] {time // 10**9}.{time // US % 10**6:06}: {event}"


def switch(time, to_task, cpu=CORE):
    previous, following, priority = (HOG, TASK, -2) if to_task else (TASK, HOG, 0)
    return line(time, f"sched_switch: prev_comm=a prev_pid={previous} prev_prio=0 prev_state=R "
                      f"==> next_comm=b next_pid={following} next_prio={priority}", cpu)


def timer(time, expires, function="slot_boundary"):
    return line(time, f"hrtimer_start: hrtimer=0 function={function} expires={expires} mode=ABS")


def turn(start, late=5 * US, ends=SLOT + 5 * US, set_late=0, cpu=CORE):
    """The task's turn in one period, by times from its boundary."""
    return [timer(start + late - US, start + SLOT), switch(start + late, True, cpu),
            timer(start + ends - US, start + 4 * SLOT + set_late), switch(start + ends, False, cpu)]


def trace(faulty=turn, when=lambda period: period == 30, missed=0):
    lines = [line(EPOCH, f"tracing_mark_write: start epoch_ns={EPOCH} slot_ns={SLOT} missed=3"),
             line(EPOCH + 4 * PERIODS * SLOT, f"tracing_mark_write: stop missed={3 + missed}")]
    for period in range(PERIODS):
        lines += (faulty if when(period) else turn)(EPOCH + (4 * period + 1) * SLOT)
    return SlotTrace("\n".join(text for _, text in sorted(lines)))


def interrupted(start):
    return [*turn(start), switch(start + 300 * US, False), switch(start + 450 * US, True)]


def with_a_sliver(start):
    return [*turn(start), switch(start + 2 * SLOT, True), switch(start + 2 * SLOT + 9 * US, False)]


JUDGES = {
    "kept": lambda trace: assert_kept(trace, [PROMISE]),
    "pattern": lambda trace: assert_pattern(trace, CORE, {TASK: "t"}, ".t.."),
}
FAULTS = {
    "a timer 70% late for nine turns in ten": (
        lambda start: turn(start, late=700 * US, set_late=700 * US), lambda n: n % 10),
    "a timer that never fires for one turn in 12": (lambda start: [], lambda n: n % 12 == 5),
    "a hog with the last 45% of two turns in five": (
        lambda start: turn(start, ends=550 * US), lambda n: n % 5 < 2),
    "one turn 40% late, and as long as ever": (
        lambda start: turn(start, late=400 * US, ends=1400 * US),),
    "one turn just past the limit": (lambda start: turn(start, late=101 * US),),
    "one turn that ends past the limit": (lambda start: turn(start, ends=SLOT + 101 * US),),
    "one turn that begins early": (lambda start: turn(start, late=-10 * US),),
    "one turn with a hole": (interrupted,),
    "one turn in another slot": (lambda start: turn(start + SLOT),),
    "one turn on another core": (lambda start: turn(start, cpu=3),),
    "one sliver of another slot": (with_a_sliver,),
    "one timer set a nanosecond late": (lambda start: turn(start, set_late=1),),
    "every turn 2% short": (lambda start: turn(start, late=25 * US), lambda n: True),
    "every turn 2% long": (lambda start: turn(start, ends=SLOT + 25 * US), lambda n: True),
    "a counted miss": (turn, lambda n: False, 1),
}


@pytest.mark.parametrize("judge", JUDGES)
def test_delays_within_the_limit_pass(judge):
    JUDGES[judge](trace())
    JUDGES[judge](trace(lambda start: turn(start, late=100 * US, ends=SLOT + 100 * US)))


@pytest.mark.parametrize("judge", JUDGES)
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_fails(judge, fault):
    with pytest.raises(AssertionError, match="CPU ., slot"):
        JUDGES[judge](trace(*FAULTS[fault]))


def test_a_lost_slot_fails_even_where_microseconds_are_not_judged():
    assert_no_slot_lost(trace(lambda start: turn(start, late=300 * US)), [PROMISE])
    with pytest.raises(AssertionError, match="had 0 slots"):
        assert_no_slot_lost(trace(lambda start: []), [PROMISE])


def test_nothing_passes_for_lack_of_evidence():
    with pytest.raises(AssertionError, match="too short"):
        assert_kept(trace(), [PROMISE], range(10, 10))
    with pytest.raises(AssertionError, match="too short"):
        assert_pattern(trace(), CORE, {TASK: "t"}, ".t..", range(8, 16))
    with pytest.raises(AssertionError, match="never came"):
        assert_owned(trace(lambda start: [], lambda n: True), CORE, {TASK: "t"}, ".t..")
    with pytest.raises(ValueError, match="lost events"):
        SlotTrace("CPU:2 [LOST 7 EVENTS]")
    with pytest.raises(ValueError, match="lacks its start"):
        SlotTrace("")


def stalled(start):
    """The core stands still between choosing the turn and switching, until a later slot."""
    return [timer(start, start + SLOT), switch(start + 2 * SLOT, True),
            timer(start + 2 * SLOT + US, start + 4 * SLOT), switch(start + 3 * SLOT, False)]


@pytest.mark.parametrize("noise", [lambda start: turn(start, late=900 * US), stalled])
def test_no_delay_changes_who_owns_a_turn(noise):
    assert_owned(trace(noise), CORE, {TASK: "t"}, ".t..")


@pytest.mark.parametrize("fault, words", [
    (lambda start: turn(start, set_late=400 * US), "400000 ns after"),
    (lambda start: turn(start, set_late=SLOT), "set past a change"),
    (with_a_sliver, "came in the turn of '.'"),
])
def test_a_wrong_timer_or_owner_fails_on_the_wall_clock(fault, words):
    with pytest.raises(AssertionError, match=words):
        assert_owned(trace(fault), CORE, {TASK: "t"}, ".t..")


def test_a_timer_of_a_module_is_judged_too():
    def late(start):
        return [*turn(start), timer(start + 9 * US, start + SLOT + 1, "slot_boundary [tt_stock]")]

    with pytest.raises(AssertionError, match="set for 1 ns after"):
        assert_kept(trace(late), [PROMISE])


def test_timers_that_expire_but_are_never_seen_to_be_set_fail():
    def unseen(start):
        return [line(start, "hrtimer_expire_entry: function=slot_boundary"), *turn(start)[1::2]]

    with pytest.raises(AssertionError, match="does not show where"):
        assert_kept(trace(unseen, lambda period: True), [PROMISE])


def fine_trace(runs, length, elsewhere=(), slot=US):
    """The task runs from start to end, in microseconds."""
    lines = [line(EPOCH, f"tracing_mark_write: start epoch_ns={EPOCH} slot_ns={slot} missed=0"),
             line(EPOCH + length * US, "tracing_mark_write: stop missed=0")]
    for cpu, spans in ((CORE, runs), (3, elsewhere)):
        for start, end in sorted(spans):
            lines += [switch(EPOCH + start * US, True, cpu), switch(EPOCH + end * US, False, cpu)]
    return SlotTrace("\n".join(text for _, text in sorted(lines, key=lambda entry: entry[0])))


# 200 us between 100 us and 600 us of each period, at 300 Hz.
RATE = Promise.from_listing({"tid": TASK, "core": CORE, "budget": 200, "period": 3333,
                             "rate": "300Hz", "offset": 100, "deadline": 500})


def at_a_rate(odd=((103, 303),), when=lambda period: period == 30, step=Fraction(10000, 3), **more):
    return fine_trace([(int(k * step) + start, int(k * step) + end) for k in range(300)
                       for start, end in (odd if when(k) else [(103, 303)])], 10**6, **more)


@pytest.mark.parametrize("runs", [
    [(103, 303)], [(415, 615)], [(103, 288)], [(100, 315)], [(103, 203), (300, 372)]])
def test_short_slots_pass_within_the_limit_for_each_turn(runs):
    assert_kept(at_a_rate(runs), [RATE], limit_ns=LIMIT_ON_ONE_CPU_NS)


@pytest.mark.parametrize("made, words", [
    (lambda: at_a_rate([]), "had 0 us in its window"),
    (lambda: at_a_rate([(103, 287)]), "had 184 us"),
    (lambda: at_a_rate([(103, 319)]), "had 216 us"),
    (lambda: at_a_rate([(n, n + 9) for n in range(100, 500, 40)]), "had 90 us .* in 10 turns"),
    (lambda: at_a_rate([(97, 297)]), "outside its windows"),
    (lambda: at_a_rate([(410, 616)]), "outside its windows"),
    (lambda: at_a_rate([(103, 303), (2000, 2002)]), "outside its windows"),
    (lambda: at_a_rate(elsewhere=[(100400, 100402)]), "CPU 3.*outside its windows"),
    (lambda: at_a_rate(step=3333), "in its window"),
    (lambda: at_a_rate([(103, 296)], lambda period: True), "received 96.5%"),
    (lambda: at_a_rate([(103, 310)], lambda period: True), "received 103.5%"),
])
def test_each_fault_fails_on_short_slots(made, words):
    with pytest.raises(AssertionError, match=words):
        assert_kept(made(), [RATE], limit_ns=LIMIT_ON_ONE_CPU_NS)


def test_a_budget_below_the_limit_is_still_judged():
    small = replace(RATE, budget=20)
    assert_kept(at_a_rate([(150, 170)], lambda period: True), [small], limit_ns=LIMIT_NS)
    for end, words in ((159, "had 9 us"), (162, "received 60.0%"), (180, "received 150.0%")):
        with pytest.raises(AssertionError, match=words):
            assert_kept(at_a_rate([(150, end)], lambda period: True), [small], limit_ns=LIMIT_NS)


def test_a_thread_may_have_several_jobs_on_short_slots():
    both = at_a_rate([(103, 303), (1003, 1053)], lambda period: True)
    assert_kept(both, [RATE, replace(RATE, budget=50, offset=1000, deadline=50)])
    with pytest.raises(AssertionError, match="outside its windows"):
        assert_kept(both, [RATE])


def test_short_slots_at_a_coarse_pace_and_without_a_promise():
    assert_no_slot_lost(at_a_rate([(480, 900)]), [RATE])
    with pytest.raises(AssertionError, match="had 0 us"):
        assert_no_slot_lost(at_a_rate([]), [RATE])
    with pytest.raises(AssertionError, match="need a promise"):
        assert_on_time(at_a_rate(), [TASK])
    with pytest.raises(AssertionError, match="too short"):
        assert_kept(at_a_rate(), [RATE], range(0, 9000))


def test_the_work_does_not_grow_with_the_slots():
    """A loop over these 10^11 slots would never end."""
    period = 10**9
    made = fine_trace([(k * period + 5, k * period + 55) for k in range(100)], 100 * period)
    assert_kept(made, [Promise(TASK, CORE, 50, period)])
    assert_kept(made, [Promise(TASK, CORE, 50, period, deadline=100, on_event=True)])


def test_a_rate_on_long_slots():
    promise = Promise(TASK, CORE, 1, 3, 0, 1, rate=Fraction(300))

    def made(step):
        return fine_trace([(int(k * step) * 1000, int(k * step) * 1000 + 1000) for k in range(30)],
                          90_000, slot=SLOT)

    assert_kept(made(Fraction(10, 3)), [promise])
    with pytest.raises(AssertionError, match="had 0 slots"):
        assert_kept(made(3), [promise])


SERVED = Promise(TASK, CORE, 100, 1000, 0, 300, on_event=True)


def served(odd=((0, 100),), when=lambda period: period == 30, step=1000, **more):
    return fine_trace([(k * step + 37 + start, k * step + 37 + end) for k in range(200)
                       for start, end in (odd if when(k) else [(0, 100)])], 200 * step, **more)


@pytest.mark.parametrize("runs", [[(0, 100)], [(200, 300)], [(0, 50), (250, 304)]])
def test_an_event_triggered_task_may_run_anywhere_before_its_deadline(runs):
    for when in (lambda period: period == 30, lambda period: period % 2):
        assert_kept(served(runs, when), [SERVED], limit_ns=LIMIT_ON_ONE_CPU_NS)


@pytest.mark.parametrize("made, words", [
    (lambda: served([(0, 125)]), "but tokens for 100 us"),
    (lambda: served([(0, 100), (500, 600)]), "but tokens for 100 us"),
    (lambda: served([(0, 108)], lambda period: True), "but tokens for"),
    (lambda: served(step=900), "but tokens for"),
    (lambda: served([(n, n + 4) for n in range(0, 600, 10)]), "but tokens for 100 us"),
    (lambda: served(elsewhere=[(5500, 5510)]), "another core"),
    (lambda: served([], lambda period: True), "never ran"),
])
def test_an_event_triggered_task_that_gets_too_much_fails(made, words):
    for judge in (assert_kept, assert_within_tokens):
        with pytest.raises(AssertionError, match=words):
            judge(made(), [SERVED], limit_ns=LIMIT_ON_ONE_CPU_NS)


@pytest.mark.parametrize("made", [
    lambda: served([]), lambda: served([(0, 70)]), lambda: served([(450, 550)], step=1001),
    lambda: served([(0, 92)], lambda period: True), lambda: served(step=1100)])
def test_one_that_never_sleeps_and_gets_too_little_fails(made):
    with pytest.raises(AssertionError, match="but was due"):
        assert_kept(made(), [SERVED], limit_ns=LIMIT_ON_ONE_CPU_NS)


def test_one_that_may_sleep_may_get_less():
    assert_within_tokens(served([], lambda period: period % 3), [SERVED])


def answers(odd=137, periods=range(201)):
    """Each event comes 7 us before its run."""
    return [Answer(EPOCH + (1000 * k + 30) * US, EPOCH + (1000 * k + (137, odd)[k == 30]) * US)
            for k in periods]


@pytest.mark.parametrize("made, told, words", [
    (served, answers(141), "in 111 us, and not in 110 us"),
    (served, answers(periods=range(150)), "stopped answering"),
    (served, answers(periods=range(198, 201)), "too few answers"),
    (lambda: served([]), answers(), "without running on its core"),
])
def test_an_answer_that_is_late_or_missing_or_not_in_the_trace_fails(made, told, words):
    assert_answered(served(), SERVED, answers(140), 110 * US)
    with pytest.raises(AssertionError, match=words):
        assert_answered(made(), SERVED, told, 110 * US)


@pytest.mark.parametrize("stock, after, passes", [(True, 9, True), (True, 200, False),
                                                  (False, 9, False)])
def test_only_a_stock_kernel_may_put_a_timer_off_and_only_for_a_moment(stock, after, passes):
    made = served()
    made.stock, made.timers[CORE] = stock, [Timer(EPOCH, EPOCH + after * US + 300)]
    assert (not list(timer_faults(made))) == passes

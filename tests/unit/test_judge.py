"""The judge on made-up traces: a sound schedule passes, and each kind of fault fails."""

import pytest
from checks import assert_kept, assert_no_slot_lost, assert_owned, assert_pattern
from slot_trace import Promise, SlotTrace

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

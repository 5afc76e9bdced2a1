"""The judge of the scenarios excuses an emulator that stands still, and nothing else."""

import pytest
from checks import assert_kept, picture
from slot_trace import Promise, SlotTrace

MS = 1_000_000
OWNER, HOG, HOLDER, STOPPER = 10, 20, 30, 40
PRIORITIES = {OWNER: -2, HOLDER: -2, HOG: 0, STOPPER: 0}
PROMISE = Promise(OWNER, 2, budget=1, period=2, deadline=1)
ODD_ONE = 20


class Core:
    """Writes core 2's trace. Times are milliseconds into the current slot, of 20."""

    def __init__(self):
        self.slot, self.running, self.lines = 0, HOG, []

    def event(self, at, text, wants_to_switch=False):
        flags = "dNh1." if wants_to_switch else "d.h1."
        self.lines.append(f"x-1 [002] {flags} {self.slot * 0.02 + at / 1000:.6f}: {text}")

    def set_timer(self, at, timer, expires):
        expires = int((self.slot * 20 + expires) * MS)
        self.event(at, f"hrtimer_start: function={timer} expires={expires}", wants_to_switch=True)

    def fire(self, at, timer, wants_to_switch=False):
        self.event(at, f"hrtimer_expire_entry: function={timer} now=0", wants_to_switch)

    def boundary(self, at=0.1, wants_to_switch=False):
        self.fire(at, "slot_boundary", wants_to_switch)
        self.set_timer(at, "slot_boundary", 20)

    def switch(self, at, tid):
        name = "migration/2" if self.running == STOPPER else "x"
        self.event(at, f"sched_switch: prev_comm={name} prev_pid={self.running} "
                   f"prev_prio={PRIORITIES[self.running]} prev_state=R ==> next_comm=x "
                   f"next_pid={tid} next_prio={PRIORITIES[tid]}")
        self.running = tid


def trace_with(odd_slots):
    """The owner has the even slots and a hog the odd ones, but for those that are given."""
    core = Core()
    core.event(0, f"tracing_mark_write: start epoch_ns=0 slot_ns={20 * MS}")
    for core.slot in range(40):
        if core.slot in odd_slots:
            odd_slots[core.slot](core)
        else:
            core.boundary()
            core.switch(0.2, HOG if core.slot % 2 else OWNER)
    core.event(19, "tracing_mark_write: stop")
    return SlotTrace("\n".join(core.lines))


def holders_turn(expires, fired, switched):
    def write(core):
        core.boundary()
        core.set_timer(0.15, "end_holders_turn", expires)
        core.switch(0.2, HOLDER)
        core.fire(fired, "end_holders_turn")
        core.switch(switched, OWNER)
    return write


def switching(*switches, interrupt=0.1):
    def write(core):
        core.boundary(interrupt)
        for at, tid in switches:
            core.switch(at, tid)
    return write


def late(interrupt, switch):
    return switching((switch, OWNER), interrupt=interrupt)


SLOW_MIGRATION = switching((0.2, STOPPER), (12, OWNER))
MANY_MIGRATIONS = switching(
    *(switch for at in range(1, 19, 3) for switch in ((at, STOPPER), (at + 2.5, OWNER))))


@pytest.mark.parametrize("slot, seen", [
    (late(12, 12.1), "o"), (late(0.1, 12), "o"), (late(17, 17.1), "?"), (late(0.1, 17), "?"),
    (holders_turn(1.4, 1.5, 1.6), "o"), (holders_turn(1.4, 12, 12.1), "o"),
    (holders_turn(1.4, 1.5, 12), "o"), (holders_turn(1.4, 19, 19.1), "?"), (SLOW_MIGRATION, "o")])
def test_a_late_timer_or_switch_is_the_emulators(slot, seen):
    trace = trace_with({ODD_ONE: slot})
    assert_kept(trace, [PROMISE])
    assert picture(trace, 2, {OWNER: "o"}, range(ODD_ONE - 2, ODD_ONE + 3)) == f"o.{seen}.o"


@pytest.mark.parametrize("number, slot", [
    (ODD_ONE, switching((0.2, HOLDER))), (ODD_ONE, switching((0.2, OWNER), (5, HOG))),
    (ODD_ONE, holders_turn(12, 12.1, 12.2)), (ODD_ONE + 1, switching((0.2, HOG), (5, OWNER))),
    (ODD_ONE, MANY_MIGRATIONS)])
def test_a_slot_that_goes_to_the_wrong_thread_fails_and_is_shown(number, slot):
    with pytest.raises(AssertionError, match=rf"slot {ODD_ONE} begins at 0\.400000\n.*boundary"):
        assert_kept(trace_with({number: slot}), [PROMISE])


def test_a_timer_that_outlives_its_turn_excuses_nothing():
    def write(core):
        core.boundary()
        core.set_timer(0.15, "end_holders_turn", 1.4)
        core.switch(0.2, HOLDER)
        core.switch(0.5, OWNER)
        core.fire(1.4, "end_holders_turn")

    assert sum(map(len, trace_with({ODD_ONE: write}).overdue[2])) < MS / 100


@pytest.mark.parametrize("slot, numbers, words", [
    (late(17, 17.1), range(10, 20, 2), "assert 5 <= "),
    (SLOW_MIGRATION, range(0, 40, 2), "> 0.95")])
def test_standing_still_as_a_habit_fails(slot, numbers, words):
    with pytest.raises(AssertionError, match=words):
        assert_kept(trace_with(dict.fromkeys(numbers, slot)), [PROMISE])


@pytest.mark.parametrize("picked, seen", [(True, "hhh"), (False, "h?h")])
def test_a_slot_with_no_switch_is_a_stall_only_if_it_had_no_pick_either(picked, seen):
    def unchanged(core):
        core.boundary()
        if picked:
            core.set_timer(0.2, "end_housekeeping_turn", 1.45)

    trace = trace_with({ODD_ONE: unchanged, ODD_ONE + 1: lambda core: core.boundary(0.1, True)})
    assert picture(trace, 2, {HOG: "h"}, range(ODD_ONE - 1, ODD_ONE + 2)) == seen

"""Who had which slot, according to a trace from lab-trace.

The emulator's CPUs are ordinary threads of the machine that runs the lab, so they stand
still now and then. Where a core's timer was set for a boundary, the slot is therefore
measured from the moment that the core reacted, and the delays are judged apart, as a
whole. Every other slot begins exactly at its boundary. Nor is the time counted that a core
stood still in a lock holder's turn or in the stop class, which both go before a slot's owner.
"""

import bisect
from dataclasses import dataclass, field
from typing import Any, Iterator, Optional

from trace_events import Timer, TraceEvents


@dataclass
class Slot:
    """One slot on one core, with the time that each thread ran in it."""

    start: int
    end: int
    overdue: list[range]
    ran: dict[int, int] = field(default_factory=dict)

    def counted(self, start: int, end: int) -> int:
        """How much of a stretch is in the slot, with the core not standing still."""
        start, end = max(start, self.start), min(end, self.end)
        overdue = sum(len(range(max(start, s.start), min(end, s.stop))) for s in self.overdue)
        return max(end - start, 0) - overdue

    def share(self, tid: int) -> float:
        return self.ran.get(tid, 0) / self.counted(self.start, self.end)


@dataclass(frozen=True)
class Promise:
    tid: int
    core: int
    budget: int
    period: int
    offset: int = 0
    deadline: Optional[int] = None

    @staticmethod
    def from_listing(task: dict[str, Any]) -> "Promise":
        """Of a task that has several jobs, the first."""
        fields = {**task, **task.get("jobs", [{}])[0]}
        keys = ("tid", "core", "budget", "period", "offset", "deadline")
        return Promise(*(fields[key] for key in keys))

    def window(self, period_start: int) -> range:
        release = period_start + self.offset
        return range(release, release + (self.deadline or self.period - self.offset))


class SlotTrace(TraceEvents):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.cores = sorted(self.timers)
        # From each boundary to the switch that it causes, or else to its interrupt.
        self.delays: list[int] = []
        self._starts = {core: self._slot_starts(core) for core in self.cores}
        self.slots = {core: self._cut_slots(core, {}, self.overdue[core]) for core in self.cores}
        self.first = self.slot_at(self.marks["start"]) + 2
        self.end = self.slot_at(self.marks["stop"]) - 1

    def slot_at(self, time: int) -> int:
        # The trace cuts its times to microseconds, and its clock may be a little behind.
        return (time + 2000 - self.epoch_ns) // self.slot_ns

    def runs(self, cpu: int) -> Iterator[tuple[int, int, int]]:
        """Each stretch on a CPU as (start, end, tid)."""
        switches = self.switches[cpu]
        # Tracing is on a little before the first mark and after the last.
        if switches and self.marks["start"] < switches[0].time:
            yield self.marks["start"], switches[0].time, switches[0].previous
        if switches and switches[-1].time < self.marks["stop"]:
            yield switches[-1].time, self.marks["stop"], switches[-1].next
        for switch, following in zip(switches, switches[1:]):
            # Off the TT cores, not every switch is traced.
            if following.previous == switch.next:
                yield switch.time, following.time, switch.next

    def boundary(self, number: int) -> int:
        return self.epoch_ns + number * self.slot_ns

    def _reaction(self, core: int, timer: Timer, following: Timer) -> int:
        """When the switch came that belongs to a boundary's interrupt, or else the interrupt."""
        switches = self.switches[core]
        index = bisect.bisect_left(switches, timer.time, key=lambda switch: switch.time)
        if index == len(switches) or switches[index].time > following.time:
            # It may have stood still between the interrupt and the switch, until the next one.
            picked = any(timer.time <= time < following.time for time in self.picks[core])
            return following.time if following.wanted_to_before and not picked else timer.time
        soon = self.slot_at(switches[index].time) == self.slot_at(timer.time)
        caused = switches[index].preempts_for_tt and (soon or timer.wants_to_switch)
        return switches[index].time if caused else timer.time

    def _slot_starts(self, core: int) -> list[tuple[int, int]]:
        first, last = (self.slot_at(self.marks[mark]) for mark in ("start", "stop"))
        starts = {number: self.boundary(number) for number in range(first, last + 1)}
        timers = [*self.timers[core], Timer(self.marks["stop"], 0, True)]
        due = 2**63
        for index, timer in enumerate(timers):
            if timer.by_the_core and due <= self.slot_at(timer.time):
                following = next((t for t in timers[index + 1:] if t.by_the_core), timer)
                start = self._reaction(core, timer, following)
                self.delays.append(start - self.boundary(due))
                for number in range(due, self.slot_at(start)):
                    starts.pop(number, None)
                starts[self.slot_at(start)] = start
            if timer.expires is None:
                due = min(due, self.slot_at(timer.time) + 1)
            else:
                expires = self.slot_at(timer.expires)
                due = expires if timer.by_the_core else min(due, expires)
        return sorted(starts.items())

    def _cut_slots(self, core: int, not_before: dict[int, int],
                   overdue: list[range]) -> dict[int, Slot]:
        starts, slots, overdue = self._starts[core], {}, merged(overdue)
        for (number, start), (_, end) in zip(starts, starts[1:]):
            start = max(start, not_before.get(number, 0))
            slot = Slot(start, end, [s for s in overdue if s.start < end and start < s.stop])
            # A slot counts if the core had at least a quarter of it.
            if slot.counted(start, self.boundary(number + 1)) >= self.slot_ns // 4:
                slots[number] = slot
        ordered = list(slots.values())
        ends = [slot.end for slot in ordered]
        for start, end, tid in self.runs(core):
            for slot in ordered[bisect.bisect_right(ends, start):bisect.bisect_left(ends, end) + 1]:
                slot.ran[tid] = slot.ran.get(tid, 0) + slot.counted(start, end)
        return slots

    def start_slots_together(self) -> None:
        """For threads that migrate: none can come before its last core has let it go."""
        starts = [dict(self._starts[core]) for core in self.cores]
        latest = {
            number: max(of_core.get(number, 2**63) for of_core in starts)
            for number in range(self.first, self.end)
        }
        overdue = [span for core in self.cores for span in self.overdue[core]]
        self.slots = {core: self._cut_slots(core, latest, overdue) for core in self.cores}

    def stalled(self, core: int, number: int) -> bool:
        """Did the core stand still for most of this slot?"""
        return number not in self.slots[core]

    def holder(self, core: int, number: int) -> Optional[int]:
        """The thread that ran for more than half of the slot."""
        slot = self.slots[core].get(number)
        return next((tid for tid in slot.ran if slot.share(tid) > 0.5), None) if slot else None

    def held(self, tid: int, core: int, numbers: range) -> list[int]:
        return [number for number in numbers if self.holder(core, number) == tid]

    def without_stalls(self, promise: Promise, periods: list[range]) -> list[range]:
        """The periods in whose window the core never stood still."""
        return [
            period for period in periods
            if not any(self.stalled(promise.core, n) for n in promise.window(period.start))
        ]

    def received(self, promise: Promise, period: range) -> int:
        in_window = self.held(promise.tid, promise.core, promise.window(period.start))
        return min(len(in_window), promise.budget)

    def foreign(self, promise: Promise, period: range) -> int:
        """Slots of any core, beyond those received, of which it took more than a quarter."""
        taken = sum(
            slots[number].share(promise.tid) > 0.25
            for slots in self.slots.values()
            for number in period
            if number in slots
        )
        return taken - self.received(promise, period)

    def time_on(self, tid: int, cpu: int, start: int = 0, end: int = 2**63) -> int:
        return sum(
            max(0, min(run_end, end) - max(run_start, start))
            for run_start, run_end, runner in self.runs(cpu)
            if runner == tid
        )

    def between(self, first_mark: str = "start", last_mark: str = "stop") -> range:
        """The whole slots between two marks."""
        return range(
            max(self.first, self.slot_at(self.marks[first_mark]) + 1),
            min(self.end, self.slot_at(self.marks[last_mark])),
        )


def merged(spans: list[range]) -> list[range]:
    result: list[range] = []
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if result and span.start <= result[-1].stop:
            result[-1] = range(result[-1].start, max(result[-1].stop, span.stop))
        else:
            result.append(span)
    return result


def whole_periods(period: int, numbers: range) -> list[range]:
    first = -(-numbers.start // period) * period
    return [range(at, at + period) for at in range(first, numbers.stop - period + 1, period)]

"""Who had which slot, according to a trace from lab-trace.

The emulator's CPUs are ordinary threads of the machine that runs the lab, so they stand
still now and then. Where a core's timer was set for a boundary, the slot is therefore
measured from the moment that the core reacted, and the delays are judged apart, as a
whole. Every other slot begins exactly at its boundary.
"""

import bisect
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Iterator, NamedTuple, Optional

TT_PRIORITY = -2
EVENT = re.compile(r"\[(\d+)\] (\S+) +(\d+)\.(\d{6}): (\w+): (.*)")
SWITCH = re.compile(
    r"prev_pid=(\d+) prev_prio=(-?\d+) prev_state=(\S+) ==> .* next_pid=(\d+) next_prio=(-?\d+)"
)


class Switch(NamedTuple):
    time: int
    previous: int
    next: int
    next_priority: int
    preempts_for_tt: bool


class Timer(NamedTuple):
    """A core's timer was set or seen, or the core was told to set it anew."""

    time: int
    expires: Optional[int]
    by_the_core: bool = False
    wants_to_switch: bool = False
    wanted_to_before: bool = False


@dataclass
class Slot:
    """One slot on one core, with the time that each thread ran in it."""

    start: int
    end: int
    ran: dict[int, int] = field(default_factory=dict)

    def share(self, tid: int) -> float:
        return self.ran.get(tid, 0) / (self.end - self.start)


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


class SlotTrace:
    def __init__(self, text: str) -> None:
        self.switches: dict[int, list[Switch]] = defaultdict(list)
        self.marks: dict[str, int] = {}
        self.interrupts: dict[int, int] = defaultdict(int)
        self._timers: dict[int, list[Timer]] = defaultdict(list)
        self._wanted_to_switch: dict[int, bool] = {}
        if "LOST" in text or "buffer started" in text:
            raise ValueError("the trace has lost events")
        for match in EVENT.finditer(text):
            time = int(match[3]) * 10**9 + int(match[4]) * 1000
            self._read_event(int(match[1]), time, match[2][1] in "Nnp", match[5], match[6])

        self.cores = sorted(self._timers)
        # From each boundary to the switch that it causes, or else to its interrupt.
        self.delays: list[int] = []
        self._starts = {core: self._slot_starts(core) for core in self.cores}
        self.slots = {core: self._cut_slots(core, {}) for core in self.cores}
        self.first = self.slot_at(self.marks["start"]) + 2
        self.end = self.slot_at(self.marks["stop"]) - 1

    def _read_event(self, cpu: int, time: int, wants_to_switch: bool, name: str, rest: str) -> None:
        if name == "hrtimer_expire_entry":
            self.interrupts[cpu] += 1
            self._wanted_to_switch[cpu] = wants_to_switch
        elif name == "hrtimer_start" and (timer := re.search(r" expires=(\d+)", rest)):
            self._timers[cpu].append(Timer(
                time, int(timer[1]), True, wants_to_switch, self._wanted_to_switch.pop(cpu, False)))
        elif name == "csd_queue_cpu":
            self._timers[int(rest.split()[0].removeprefix("cpu="))].append(Timer(time, None))
        elif seen := re.match(r"timer cpu=(\d+) expires=(\d+)", rest):
            if not any(timer.by_the_core for timer in self._timers[int(seen[1])]):
                self._timers[int(seen[1])].append(Timer(time, int(seen[2])))
        elif name == "sched_switch" and (switch := SWITCH.search(rest)):
            for_tt = switch[3][0] == "R" and TT_PRIORITY in (int(switch[2]), int(switch[5]))
            self.switches[cpu].append(
                Switch(time, int(switch[1]), int(switch[4]), int(switch[5]), for_tt)
            )
        elif start := re.match(r"start epoch_ns=(-?\d+) slot_ns=(\d+)", rest):
            self.epoch_ns, self.slot_ns = int(start[1]), int(start[2])
            self.marks["start"] = time
        else:
            self.marks[rest] = time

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
            return following.time if following.wanted_to_before else timer.time
        soon = self.slot_at(switches[index].time) == self.slot_at(timer.time)
        caused = switches[index].preempts_for_tt and (soon or timer.wants_to_switch)
        return switches[index].time if caused else timer.time

    def _slot_starts(self, core: int) -> list[tuple[int, int]]:
        first, last = (self.slot_at(self.marks[mark]) for mark in ("start", "stop"))
        starts = {number: self.boundary(number) for number in range(first, last + 1)}
        timers = [*self._timers[core], Timer(self.marks["stop"], 0, True)]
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

    def _cut_slots(self, core: int, not_before: dict[int, int]) -> dict[int, Slot]:
        starts, slots = self._starts[core], {}
        for (number, start), (_, end) in zip(starts, starts[1:]):
            start = max(start, not_before.get(number, 0))
            # A slot counts if at least its last quarter was left when the core got to it.
            if start < end and self.slot_at(start + self.slot_ns // 4) == number:
                slots[number] = Slot(start, end)
        ordered = list(slots.values())
        ends = [slot.end for slot in ordered]
        for start, end, tid in self.runs(core):
            for slot in ordered[bisect.bisect_right(ends, start):bisect.bisect_left(ends, end) + 1]:
                overlap = min(end, slot.end) - max(start, slot.start)
                slot.ran[tid] = slot.ran.get(tid, 0) + max(overlap, 0)
        return slots

    def start_slots_together(self) -> None:
        """For threads that migrate: none can come before its last core has let it go."""
        starts = [dict(self._starts[core]) for core in self.cores]
        latest = {
            number: max(of_core.get(number, 2**63) for of_core in starts)
            for number in range(self.first, self.end)
        }
        self.slots = {core: self._cut_slots(core, latest) for core in self.cores}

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


def whole_periods(period: int, numbers: range) -> list[range]:
    first = -(-numbers.start // period) * period
    return [range(at, at + period) for at in range(first, numbers.stop - period + 1, period)]

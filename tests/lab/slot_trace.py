"""Who had which slot, according to a trace from lab-trace.

Every slot lasts exactly from its boundary to the next.
"""

from collections import defaultdict
from typing import Iterator, Optional

from promise import Promise, whole_periods
from runs import Runs
from trace_events import BOUND_PRIORITIES, TraceEvents

__all__ = ["LONG_SLOT_NS", "Promise", "SlotTrace", "whole_periods"]

# A shorter slot can pass within an ordinary delay, so who had most of it says nothing.
LONG_SLOT_NS = 100_000


class SlotTrace(TraceEvents):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        # The first and the last whole slot are left for looking before and behind a turn.
        self.first = self.slot_at(self.marks["start"]) + 2
        self.end = self.slot_at(self.marks["stop"]) - 1
        self.cpus = sorted(self.switches)
        self.tt_threads = {switch.next for cpu in self.cpus for switch in self.switches[cpu]
                           if switch.next_priority in BOUND_PRIORITIES}
        self.has_long_slots = self.slot_ns >= LONG_SLOT_NS
        self._runs: dict[int, dict[int, Runs]] = {}
        for cpu in self.cpus:
            by_thread = defaultdict(list)
            for start, end, tid in self.runs(cpu):
                by_thread[tid].append((start, end))
            self._runs[cpu] = {tid: Runs(runs) for tid, runs in by_thread.items()}

    def slot_at(self, time: int) -> int:
        return (time - self.epoch_ns) // self.slot_ns

    def boundary(self, number: int) -> int:
        return self.epoch_ns + number * self.slot_ns

    def span(self, numbers: range) -> tuple[int, int]:
        return self.boundary(numbers.start), self.boundary(numbers.stop)

    def runs(self, cpu: int) -> Iterator[tuple[int, int, int]]:
        """Each stretch on a CPU as (start, end, tid)."""
        switches = self.switches[cpu]
        # Tracing is on a little before the first mark and after the last.
        if switches and self.marks["start"] < switches[0].time:
            yield self.marks["start"], switches[0].time, switches[0].previous
        for switch, following in zip(switches, switches[1:]):
            # Off the TT cores, not every switch is traced.
            if following.previous == switch.next:
                yield switch.time, following.time, switch.next
        if switches and switches[-1].time < self.marks["stop"]:
            yield switches[-1].time, self.marks["stop"], switches[-1].next

    def runs_of(self, tid: int, cpu: int) -> Runs:
        return self._runs.get(cpu, {}).get(tid) or Runs()

    def ran(self, tid: int, cpu: int, number: int) -> int:
        return self.time_on(tid, cpu, self.boundary(number), self.boundary(number + 1))

    def share(self, tid: int, cpu: int, number: int) -> float:
        return self.ran(tid, cpu, number) / self.slot_ns

    def holder(self, cpu: int, number: int) -> Optional[int]:
        """The thread that ran for more than half of the slot."""
        return next((tid for tid in self._runs.get(cpu, {}) if self.share(tid, cpu, number) > 0.5),
                    None)

    def held(self, tid: int, cpu: int, numbers: range) -> list[int]:
        return [number for number in numbers if self.share(tid, cpu, number) > 0.5]

    def turns(self, tid: int, cpu: int, numbers: range) -> list[range]:
        """The slots that it held, joined where they follow each other."""
        turns: list[range] = []
        for number in self.held(tid, cpu, numbers):
            joins = bool(turns) and turns[-1].stop == number
            turns.append(range(turns.pop().start if joins else number, number + 1))
        return turns

    def time_on(self, tid: int, cpu: int, start: int = 0, end: int = 2**63) -> int:
        return self.runs_of(tid, cpu).time(start, end)

    def between(self, first_mark: str = "start", last_mark: str = "stop") -> range:
        """The whole slots between two marks."""
        return range(
            max(self.first, self.slot_at(self.marks[first_mark]) + 1),
            min(self.end, self.slot_at(self.marks[last_mark])),
        )

    def picture(self, cpu: int, symbols: dict[int, str], numbers: range) -> str:
        """A letter for each slot's holder, and '.' for anyone else."""
        return "".join(symbols.get(self.holder(cpu, number) or 0, ".") for number in numbers)

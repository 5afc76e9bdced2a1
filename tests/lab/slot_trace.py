"""Who had which slot, according to a trace from lab-trace.

Every slot lasts exactly from its boundary to the next.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Iterator, Optional

from trace_events import BOUND_PRIORITIES, TraceEvents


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
        # The first and the last whole slot are left for looking before and behind a turn.
        self.first = self.slot_at(self.marks["start"]) + 2
        self.end = self.slot_at(self.marks["stop"]) - 1
        self.cpus = sorted(self.switches)
        self.tt_threads = {switch.next for cpu in self.cpus for switch in self.switches[cpu]
                           if switch.next_priority in BOUND_PRIORITIES}
        self._ran: dict[tuple[int, int], dict[int, int]] = defaultdict(lambda: defaultdict(int))
        for cpu in self.cpus:
            for start, end, tid in self.runs(cpu):
                for number in range(self.slot_at(start), self.slot_at(end) + 1):
                    self._ran[cpu, number][tid] += (min(end, self.boundary(number + 1))
                                                    - max(start, self.boundary(number)))

    def slot_at(self, time: int) -> int:
        return (time - self.epoch_ns) // self.slot_ns

    def boundary(self, number: int) -> int:
        return self.epoch_ns + number * self.slot_ns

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

    def ran(self, tid: int, cpu: int, number: int) -> int:
        return self._ran.get((cpu, number), {}).get(tid, 0)

    def share(self, tid: int, cpu: int, number: int) -> float:
        return self.ran(tid, cpu, number) / self.slot_ns

    def holder(self, cpu: int, number: int) -> Optional[int]:
        """The thread that ran for more than half of the slot."""
        ran = self._ran.get((cpu, number), {})
        return next((tid for tid in ran if 2 * ran[tid] > self.slot_ns), None)

    def held(self, tid: int, cpu: int, numbers: range) -> list[int]:
        return [number for number in numbers if self.holder(cpu, number) == tid]

    def turns(self, tid: int, cpu: int, numbers: range) -> list[range]:
        """The slots that it held, joined where they follow each other."""
        turns: list[range] = []
        for number in self.held(tid, cpu, numbers):
            joins = bool(turns) and turns[-1].stop == number
            turns.append(range(turns.pop().start if joins else number, number + 1))
        return turns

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

    def picture(self, cpu: int, symbols: dict[int, str], numbers: range) -> str:
        """A letter for each slot's holder, and '.' for anyone else."""
        return "".join(symbols.get(self.holder(cpu, number) or 0, ".") for number in numbers)


def whole_periods(period: int, numbers: range) -> list[range]:
    first = -(-numbers.start // period) * period
    return [range(at, at + period) for at in range(first, numbers.stop - period + 1, period)]

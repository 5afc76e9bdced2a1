"""What one job of a task was promised, in slots."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor
from typing import Any, Optional


@dataclass(frozen=True)
class Promise:
    tid: int
    core: int
    budget: int
    period: int
    offset: int = 0
    deadline: Optional[int] = None
    # Of a slot, by which the period is longer.
    fraction: Fraction = Fraction(0)
    on_event: bool = False

    @staticmethod
    def from_listing(task: dict[str, Any]) -> "Promise":
        """Of a task that has several jobs, the first."""
        job = {**task, **task.get("jobs", [{}])[0]}
        fraction = task.get("fraction", {"over": 0, "parts": 1})
        return Promise(job["tid"], job["core"], job["budget"], job["period"], job["offset"],
                       job["deadline"], Fraction(fraction["over"], fraction["parts"]),
                       task.get("trigger") == "event")

    def window(self, period_start: int) -> range:
        release = period_start + self.offset
        return range(release, release + (self.deadline or self.period - self.offset))

    def periods(self, numbers: range) -> list[range]:
        """Those that lie wholly among these slots."""
        return whole_periods(self.period + self.fraction, numbers)


def whole_periods(period: int | Fraction, numbers: range) -> list[range]:
    """Period k begins in the slot in which its exact start falls."""
    first, end = (ceil(Fraction(slot) / period) for slot in (numbers.start, numbers.stop + 1))
    starts = [floor(k * period) for k in range(first, end)]
    return list(map(range, starts, starts[1:]))

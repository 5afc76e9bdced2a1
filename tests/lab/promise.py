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
    # In hertz, if it comes to no whole slots. The period is then rounded down.
    rate: Optional[Fraction] = None
    on_event: bool = False

    @staticmethod
    def from_listing(task: dict[str, Any]) -> "Promise":
        """Of a task that has several jobs, the first."""
        job = {**task, **task.get("jobs", [{}])[0]}
        return Promise(job["tid"], job["core"], job["budget"], job["period"], job["offset"],
                       job["deadline"], hertz(task["rate"]) if "rate" in task else None,
                       task.get("trigger") == "event")

    def window(self, period_start: int) -> range:
        release = period_start + self.offset
        return range(release, release + (self.deadline or self.period - self.offset))

    def exact_period(self, slot_ns: int) -> Fraction:
        return 10**9 / (self.rate * slot_ns) if self.rate else Fraction(self.period)

    def periods(self, numbers: range, slot_ns: int) -> list[range]:
        """Those that lie wholly among these slots."""
        return whole_periods(self.exact_period(slot_ns), numbers)


def hertz(rate: str) -> Fraction:
    return Fraction(rate.rstrip("kHz")) * (1000 if rate.endswith("kHz") else 1)


def whole_periods(period: int | Fraction, numbers: range) -> list[range]:
    """Period k begins in the slot in which its exact start falls."""
    first, end = (ceil(Fraction(slot) / period) for slot in (numbers.start, numbers.stop + 1))
    starts = [floor(k * period) for k in range(first, end)]
    return list(map(range, starts, starts[1:]))

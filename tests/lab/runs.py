"""When one thread ran on one CPU. Each question costs a search, however long the time is."""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from typing import Iterable, Iterator


class Runs:
    def __init__(self, runs: Iterable[tuple[int, int]] = ()) -> None:
        """From (start, end) in nanoseconds, in order."""
        self._runs = list(runs)
        self._starts = [start for start, _ in self._runs]
        self._ends = [end for _, end in self._runs]
        self._before = [0, *accumulate(end - start for start, end in self._runs)]

    def _overlapping(self, start: int, end: int) -> range:
        return range(bisect_right(self._ends, start), bisect_left(self._starts, end))

    def count(self, start: int, end: int) -> int:
        return len(self._overlapping(start, end))

    def time(self, start: int, end: int) -> int:
        found = self._overlapping(start, end)
        if not found or end <= start:
            return 0
        return (self._before[found.stop] - self._before[found.start]
                - max(0, start - self._starts[found[0]]) - max(0, self._ends[found[-1]] - end))

    def within(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Cut to this span."""
        for index in self._overlapping(start, end):
            yield max(start, self._starts[index]), min(end, self._ends[index])

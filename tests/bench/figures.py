"""What the measurements print, and the statistics that are taken of it."""

import math
from collections import defaultdict
from typing import Any, Sequence

Figures = dict[str, Any]
Rows = dict[str, list[list[int]]]


def parse(text: str) -> Rows:
    """Each line is a name and numbers. A name may come again."""
    rows: Rows = defaultdict(list)
    for name, *numbers in map(str.split, text.splitlines()):
        rows[name].append([int(number) for number in numbers])
    return rows


def under(rows: Rows, prefix: str) -> Rows:
    return {name.removeprefix(prefix): rows[name] for name in rows if name.startswith(prefix)}


def spread(samples: Sequence[int]) -> Figures:
    """By nearest rank."""
    ordered = sorted(samples)
    ranks = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}
    return {name: ordered[math.ceil(rank * len(ordered)) - 1] for name, rank in ranks.items()}

"""What the judges find, and the limits that they go by."""

from typing import NamedTuple

from slot_trace import SlotTrace

# How late a turn may begin and end. Several CPUs share the instruction clock, so each is slower.
LIMIT_ON_ONE_CPU_NS = 15_000
LIMIT_NS = 100_000
# The same at the coarser pace of a long trace.
COARSE_LIMIT_NS = 500_000
# What a task that pre-empts a job hands over to it, and the rounding of the trace.
HANDOVER_NS = 5_000
TOLERANCE = 0.01
# There a kernel thread has to fetch a task that changes cores.
STOCK_TOLERANCE = 0.02
FEWEST_PERIODS = 3


class Fault(NamedTuple):
    cpu: int
    slot: int
    text: str


def tolerance(trace: SlotTrace) -> float:
    return STOCK_TOLERANCE if trace.stock else TOLERANCE


def mean_limit(limit_ns: int) -> int:
    """How much longer or shorter a turn may be on average. A late start alone changes neither."""
    return max(limit_ns // 10, HANDOVER_NS)


def us(ns: int) -> str:
    return f"{ns // 1000} us"

"""The events in a trace from lab-trace. Times are in nanoseconds of CLOCK_MONOTONIC."""

import re
from collections import defaultdict
from typing import NamedTuple

# Of a bound thread: SCHED_TT's, and SCHED_FIFO 98 on a stock kernel.
BOUND_PRIORITIES = (-2, 1)
# The trace prints its times rounded to this.
RESOLUTION_NS = 1000
EVENT = re.compile(r"\[(\d+)\] +(\d+)\.(\d{6}): (\w+): (.*)")
SWITCH = re.compile(r"prev_pid=(\d+) .* next_pid=(\d+) next_prio=(-?\d+)$")
TIMER_SET = re.compile(r"function=(\w+)(?: \[\w+\])? expires=(\d+)")
START = re.compile(r"start epoch_ns=(-?\d+) slot_ns=(\d+) missed=(\d+)")
STOP = re.compile(r"stop missed=(\d+)")


class Switch(NamedTuple):
    time: int
    previous: int
    next: int
    next_priority: int
    # When the core's slot timer was then to fire, or 0 if the trace has not shown that yet.
    turn_ends: int
    # A lock holder competed for the core in this pick.
    with_holders: bool


class Timer(NamedTuple):
    """A core set its slot timer."""

    time: int
    expires: int


class TraceEvents:
    def __init__(self, text: str) -> None:
        self.marks: dict[str, int] = {}
        self.switches: dict[int, list[Switch]] = defaultdict(list)
        self.timers: dict[int, list[Timer]] = defaultdict(list)
        self.interrupts: dict[int, int] = defaultdict(int)
        self.counted_misses = 0
        self.stock = "[tt_stock]" in text
        self._lines: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self._picked_with_holders: set[int] = set()
        if "LOST" in text:
            raise ValueError("the trace has lost events")
        for match in EVENT.finditer(text):
            cpu, time = int(match[1]), int(match[2]) * 10**9 + int(match[3]) * 1000
            self._lines[cpu].append((time, match[0]))
            self._read_event(cpu, time, match[4], match[5])
        if not {"start", "stop"} <= self.marks.keys():
            raise ValueError("the trace lacks its start or its end")

    def lines(self, cpu: int, start: int, end: int) -> list[str]:
        return [line for time, line in self._lines[cpu] if start <= time < end]

    def _read_event(self, cpu: int, time: int, name: str, rest: str) -> None:
        if name == "sched_switch" and (switch := SWITCH.search(rest)):
            turn_ends = self.timers[cpu][-1].expires if self.timers.get(cpu) else 0
            self.switches[cpu].append(Switch(time, int(switch[1]), int(switch[2]), int(switch[3]),
                                             turn_ends, cpu in self._picked_with_holders))
            self._picked_with_holders.discard(cpu)
        elif name == "hrtimer_start" and (timer := TIMER_SET.search(rest)):
            if timer[1] == "slot_boundary":
                self.timers[cpu].append(Timer(time, int(timer[2])))
            else:
                self._picked_with_holders.add(cpu)
        elif name == "hrtimer_expire_entry":
            self.interrupts[cpu] += 1
        elif name == "tracing_mark_write":
            self._read_mark(time, rest)

    def _read_mark(self, time: int, text: str) -> None:
        if start := START.match(text):
            self.epoch_ns, self.slot_ns, self._missed_before = map(int, start.groups())
            self.marks["start"] = time
        elif stop := STOP.match(text):
            self.counted_misses = int(stop[1]) - self._missed_before
            self.marks["stop"] = time
        else:
            self.marks[text] = time

"""The events in a trace from lab-trace."""

import re
from collections import defaultdict
from typing import NamedTuple, Optional

TT_PRIORITY = -2
LONGEST_MIGRATION_NS = 3_000_000
EVENT = re.compile(r"\[(\d+)\] (\S+) +(\d+)\.(\d{6}): (\w+): (.*)")
SWITCH = re.compile(
    r"prev_pid=(\d+) prev_prio=(-?\d+) prev_state=(\S+) ==> .* next_pid=(\d+) next_prio=(-?\d+)"
)
HRTIMER = re.compile(r"function=(\w+)(?:.* expires=(\d+))?")


class Switch(NamedTuple):
    time: int
    previous: int
    next: int
    next_priority: int
    preempts_for_tt: bool


class Timer(NamedTuple):
    """A core's slot timer was set or seen, or the core was told to set it anew."""

    time: int
    expires: Optional[int]
    by_the_core: bool = False
    wants_to_switch: bool = False
    wanted_to_before: bool = False


class TraceEvents:
    def __init__(self, text: str) -> None:
        self.marks: dict[str, int] = {}
        self.switches: dict[int, list[Switch]] = defaultdict(list)
        self.timers: dict[int, list[Timer]] = defaultdict(list)
        self.interrupts: dict[int, int] = defaultdict(int)
        # A pick that starts a turn shows even where it causes no switch.
        self.picks: dict[int, list[int]] = defaultdict(list)
        # From when a lock holder's turn was to end until the core acted on that, and runs of
        # the stop class that took many times as long as moving a thread does.
        self.overdue: dict[int, list[range]] = defaultdict(list)
        self._lines: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self._wanted_to_switch: dict[int, bool] = {}
        self._turn_ends: dict[int, int] = {}
        self._overdue_since: dict[int, int] = {}
        if "LOST" in text or "buffer started" in text:
            raise ValueError("the trace has lost events")
        for match in EVENT.finditer(text):
            cpu, time = int(match[1]), int(match[3]) * 10**9 + int(match[4]) * 1000
            self._lines[cpu].append((time, match[0]))
            self._read_event(cpu, time, match[2][1] in "Nnp", match[5], match[6])

    def lines(self, cpu: int, start: int, end: int) -> list[str]:
        return [line for time, line in self._lines[cpu] if start <= time < end]

    def _read_event(self, cpu: int, time: int, wants_to_switch: bool, name: str, rest: str) -> None:
        if name.startswith("hrtimer_") and (timer := HRTIMER.search(rest)):
            self._end_overdue(cpu, time, wants_to_switch)
            if timer[2]:
                self._timer_set(cpu, time, wants_to_switch, timer[1], int(timer[2]))
            else:
                self._timer_fired(cpu, time, wants_to_switch, timer[1])
        elif name == "csd_queue_cpu":
            self.timers[int(rest.split()[0].removeprefix("cpu="))].append(Timer(time, None))
        elif seen := re.match(r"timer cpu=(\d+) expires=(\d+)", rest):
            if not any(timer.by_the_core for timer in self.timers[int(seen[1])]):
                self.timers[int(seen[1])].append(Timer(time, int(seen[2])))
        elif name == "sched_switch" and (switch := SWITCH.search(rest)):
            for_tt = switch[3][0] == "R" and TT_PRIORITY in (int(switch[2]), int(switch[5]))
            if rest.startswith("prev_comm=migration/") and self.switches[cpu]:
                run = range(self.switches[cpu][-1].time, time)
                if len(run) > LONGEST_MIGRATION_NS:
                    self.overdue[cpu].append(run)
            self.switches[cpu].append(
                Switch(time, int(switch[1]), int(switch[4]), int(switch[5]), for_tt)
            )
            self._end_overdue(cpu, time, for_tt and int(switch[2]) == TT_PRIORITY)
        elif start := re.match(r"start epoch_ns=(-?\d+) slot_ns=(\d+)", rest):
            self.epoch_ns, self.slot_ns = int(start[1]), int(start[2])
            self.marks["start"] = time
        else:
            self.marks[rest] = time

    def _end_overdue(self, cpu: int, time: int, follows_from_it: bool) -> None:
        """The first event after a turn's timer has fired shows whether it had any effect."""
        since = self._overdue_since.pop(cpu, None)
        if since and follows_from_it:
            self.overdue[cpu].append(range(since, time))

    def _timer_set(self, cpu: int, time: int, wants_to_switch: bool, timer: str, end: int) -> None:
        if timer == "slot_boundary":
            wanted_to_before = self._wanted_to_switch.pop(cpu, False)
            self.timers[cpu].append(Timer(time, end, True, wants_to_switch, wanted_to_before))
            return
        self.picks[cpu].append(time)
        if timer == "end_holders_turn":
            self._turn_ends[cpu] = max(end, time)

    def _timer_fired(self, cpu: int, time: int, wants_to_switch: bool, timer: str) -> None:
        if timer == "slot_boundary":
            self.interrupts[cpu] += 1
            self._wanted_to_switch[cpu] = wants_to_switch
        elif cpu in self._turn_ends:
            self.overdue[cpu].append(range(self._turn_ends.pop(cpu), time))
            self._overdue_since[cpu] = time

"""A bound thread's timed sleep ends as any other does, although the class holds its timer."""

from typing import NamedTuple

import pytest
from fine_time import MS, US, load_table, loading, use_short_slots

PERIOD_US = 2000
LONG_SLEEP_US = 300_000
# It may end outside a turn of a task that is time-triggered.
LATEST = {"event": 30 * US, "time": PERIOD_US * US}
# For a shell to do its part, beside nothing else.
SOON = 20 * MS


class Sleep(NamedTuple):
    """In nanoseconds."""

    late: int
    lasted: int


@pytest.fixture(params=["event", "time"])
def task(request, single_cpu):
    task = {"name": "t", "trigger": request.param, "budget": 1000, "period": PERIOD_US}
    use_short_slots(single_cpu)
    load_table(single_cpu, task)
    return task


def sleeps_of(text):
    return [Sleep(*map(int, line.split())) for line in text.splitlines()]


def disturbed_sleep(lab, call, disturbance):
    """The script has the sleeper as $!. It runs a tenth of the way into a long sleep."""
    return sleeps_of(lab.run(f"""
        tt-vm run --task t -- timed-sleep {call} {LONG_SLEEP_US} >/tmp/slept &
        until [[ $(</proc/$!/comm) == sleeping ]]; do sleep 0.01; done
        sleep {LONG_SLEEP_US // 10}e-6
        {{ {disturbance}; }} >/dev/null
        (for i in {{1..20}}; do [[ ! -e /proc/$! ]] || sleep 0.05; done)
        kill -USR1 $! 2>/dev/null || :
        wait $! || :; cat /tmp/slept"""))


def test_it_never_ends_early_and_hardly_late(single_cpu, task):
    lengths = " ".join(str(length) for length in [*range(1, 30), *range(30, 3000, 97)])
    for call in "monotonic", "realtime", "relative", "futex", "poll", "holder":
        sleeps = sleeps_of(single_cpu.run(
            f"timeout 5 tt-vm run --task t -- timed-sleep {call} {lengths}"))
        late = [sleep.late for sleep in sleeps]
        print(f"{call}: {min(late)} to {max(late)} ns late")
        assert len(late) == 60 and 0 <= min(late) and max(late) < LATEST[task["trigger"]]


def test_a_signal_ends_it_at_once_and_a_stop_does_not_move_its_end(single_cpu, task):
    # The task's next threads inherit nothing of this one's timer.
    assert disturbed_sleep(single_cpu, "monotonic", "kill -KILL $!") == []
    signalled, = disturbed_sleep(single_cpu, "monotonic", "kill -USR1 $!")
    assert signalled.lasted < LONG_SLEEP_US // 10 * US + SOON
    stopped, = disturbed_sleep(single_cpu, "relative", "kill -STOP $!; sleep 0.05; kill -CONT $!")
    assert 0 <= stopped.late < LATEST[task["trigger"]]


def test_it_ends_on_time_after_its_task_has_changed_or_gone(single_cpu, task):
    lab = single_cpu
    other = {**task, "trigger": "time" if task["trigger"] == "event" else "event"}
    changed, = disturbed_sleep(lab, "monotonic", f"tt-vm {loading(other)}")
    assert 0 <= changed.late < LATEST[other["trigger"]]
    for removal in f"tt-vm {loading()}", "echo stopped >/sys/kernel/ssm/state":
        # Its last period outlasts the command. Any call of the agent's would notice its end.
        load_table(lab, {**task, "budget": 10_000, "period": 30_000})
        unbound, = disturbed_sleep(lab, "monotonic", f"""{removal}; pkill -STOP -x tt-vmd
            sleep 0.07; chrt -p $! >/tmp/policy; pkill -CONT -x tt-vmd""")
        assert "SCHED_OTHER" in lab.run("cat /tmp/policy")
        assert 0 <= unbound.late < MS


def test_it_follows_a_step_of_its_own_clock_and_of_no_other(single_cpu, task):
    lab, latest = single_cpu, LATEST[task["trigger"]]

    def after_step(call, seconds):
        sleep, = disturbed_sleep(lab, call, f"phc_ctl -q CLOCK_REALTIME -- adj {seconds}")
        return sleep

    for seconds in 0.125, -0.125:
        sleep = after_step("realtime", seconds)
        assert 0 <= sleep.late < latest
        assert abs(sleep.lasted + seconds * 1e9 - LONG_SLEEP_US * US) < latest
    assert after_step("futex", 10).lasted < LONG_SLEEP_US // 10 * US + SOON
    assert 0 <= after_step("monotonic", -10).late < latest

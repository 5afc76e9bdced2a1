"""No call of an admitted program takes a neighbour's turn, and none that Linux allows it fails."""

import pytest
from host import BOUND, NOBODY, UNLOAD, fixed

# On a stock kernel, the grace of 1/16 slot and then the work of a thread on another CPU.
MOST_LOSS_NS = 300_000
# Without the kprobes, a stock kernel loses a good part of these.
TURNS = 30


@pytest.mark.both_dispatchers
@pytest.mark.parametrize("way", ["priority", "deadline", "raised", "sibling", "boosted", "moves"])
def test_a_long_system_call_ends_with_its_turn(lab, way):
    victim = lab.run_task(fixed(2, 2, 2, 5))
    rival = lab.run_task_without_agent(fixed(3 if way == "moves" else 2, 0, 2, 5),
                                       f"outrank {way} 2")
    lab.run("sleep 0.01")
    trace = lab.trace(0.03)
    turns = [n for n in trace.between() if n % 5 == 2 and n + 1 in trace.between()]
    losses = [sum(trace.slot_ns - trace.ran(victim.tid, 2, n + i) for i in range(2)) for n in turns]
    print(f"timing: the neighbour lost at most {max(losses) // 1000} us of a turn")
    assert len(turns) >= 5 and max(losses) < MOST_LOSS_NS, "it lost its turn"
    assert sum(trace.time_on(rival.tid, cpu) for cpu in trace.cpus) > 0
    assert lab.thread(rival.tid).policy == BOUND


def assert_keeps_every_other_slot(lab, victim, script):
    with lab.tracing() as recording:
        lab.run(script)
    trace = recording.trace
    losses = [trace.slot_ns - trace.ran(victim.tid, 2, n) for n in trace.between() if n % 2 == 0]
    print(f"timing: it lost at most {max(losses) // 1000} us of a turn")
    assert len(losses) >= TURNS and max(losses) < MOST_LOSS_NS, "it lost its turn"


@pytest.mark.both_dispatchers
@pytest.mark.parametrize("way", ["to-fifo", "within-fifo", "to-deadline"])
def test_a_program_that_is_raised_just_as_a_turn_begins_gives_way(lab, way):
    victim = lab.run_task(fixed(2, 0, 1, 2))
    hog, = lab.hogs_on(2, "-o 0")
    assert_keeps_every_other_slot(lab, victim, f"rise {way} {hog} 1000 2000 {TURNS}")


@pytest.mark.stock_only
@pytest.mark.parametrize("priority", [0, 10])
def test_an_owner_that_is_lowered_just_as_its_turn_begins_still_gets_it(lab, priority):
    victim = lab.run_task(fixed(2, 0, 1, 2))
    lab.hogs_on(2, "-f 50")
    assert_keeps_every_other_slot(lab, victim, f"sink {victim.tid} {priority} 2000 {TURNS}")


@pytest.mark.stock_only
def test_a_thread_that_was_put_below_an_owner_gets_its_priority_back(lab):
    victim = lab.run_task(fixed(2, 0, 4, 5))
    rival = lab.run_task_without_agent(fixed(3, 0, 2, 5), "outrank sibling 2").tid
    sibling = lab.wait_until(lambda: lab.run(f"ls /proc/{rival}/task | grep -vx {rival} || :"))
    lab.wait_until(lambda: lab.thread(sibling).rt_priority == 97)
    lab.run(f"kill {victim.tid}")
    # That is when its system call ends.
    assert lab.wait_until(lambda: lab.thread(sibling).rt_priority == 99)


@pytest.mark.both_dispatchers
@pytest.mark.parametrize("launcher, priority, answer, afterwards", [
    (NOBODY, 80, "OK", "SCHED_FIFO 80"), (NOBODY, 95, "EPERM", "SCHED_OTHER 0"),
    ("", 99, "OK", "SCHED_FIFO 99")], ids=["user", "too-high", "root"])
def test_a_priority_that_linux_allows_is_kept_for_later(lab, launcher, priority, answer,
                                                        afterwards):
    tid = lab.spawn(f"ulimit -r 90; tt-vm run {fixed(2, 0, 3, 5)} -- "
                    f"{launcher} own-settings fifo={priority}", "/tmp/own")
    assert lab.wait_until(lambda: lab.run("cat /tmp/own")) == answer
    lab.run("echo stopped >/sys/kernel/ssm/state")
    assert lab.run(f"chrt -p {tid} | head -2 | cut -d: -f2 | xargs") == afterwards


@pytest.mark.stock_only
def test_unloading_waits_for_a_thread_that_is_starved_in_its_gate(lab):
    lab.run(f"taskset -c 2 tt-vm run {fixed(2, 0, 1, 20)} -- spin & lab-await-program $! spin")
    lab.stop_agent()
    with lab.paced():
        lab.run(f"timeout 0.1 chrt -f 50 taskset -c 2 spin & sleep 0.01; {UNLOAD}")
    assert "tt_stock" not in lab.run("cat /proc/modules")

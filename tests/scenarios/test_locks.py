"""Priority inheritance, with PI futexes that the scenarios can hold for as long as they like."""

import pytest
from checks import assert_kept
from driver import wait_until
from host import DEADLINE_HOG, fixed


def step(lab, log, name):
    """When pi-lock reached a step, in seconds."""
    line = wait_until(lambda: lab.run(f"grep ^{name} {log} || true"))
    return int(line.split()[1]) / 1e9


def test_the_holder_of_a_lock_that_a_tt_thread_wants_gets_past_a_hog(lab):
    # So that only the boost can get it past.
    lab.configure(housekeeping=False)
    holder = lab.spawn("chrt -f 1 taskset -c 3 pi-lock /tmp/lock 1500", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.run(f"kill -STOP {holder}")
    # A hog that starves an RCU reader stops grace periods, which tracing waits for at both ends.
    with lab.tracing() as recording:
        hog, = lab.hogs([3])
        wait_until(lambda: lab.thread(hog).cpu == 3)
        lab.run(f"kill -CONT {holder}")
        lab.run_task(fixed(2, 0, 2, 5), "pi-lock /tmp/lock 0", "/tmp/waiter")
        wanted, got = (int(step(lab, "/tmp/waiter", name) * 1e9) for name in ("wanted", "locked"))
        lab.run(f"kill {hog}")
    trace = recording.trace
    assert {switch.next_priority for switch in trace.switches[3]
            if switch.next == holder and wanted < switch.time < got} == {-2}
    # Boosted, it still leaves the lower classes their turns.
    assert trace.time_on(hog, 3, wanted, got) > (got - wanted) / 4
    assert (lab.thread(holder).policy, lab.thread(holder).priority) == (1, -2)


def test_a_throttled_deadline_holder_is_boosted_too(lab):
    holder = lab.spawn("taskset -c 3 pi-lock /tmp/lock 1500", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.run(f"chrt -d -T 10000000 -P 1000000000 -p 0 {holder}")
    lab.run_task(fixed(2, 0, 2, 5), "pi-lock /tmp/lock 0", "/tmp/waiter")
    assert step(lab, "/tmp/waiter", "locked") - step(lab, "/tmp/waiter", "wanted") < 4
    assert "10000000/1000000000/1000000000" in lab.run(f"chrt -p {holder}")
    assert lab.trace(1).time_on(holder, 3) < 100e6
    # Or it would take many seconds to exit, and could hold up RCU meanwhile.
    lab.run(f"chrt -o -p 0 {holder}")


def test_a_tt_holder_runs_on_outside_its_slot_only_while_somebody_waits(lab):
    holder = lab.spawn("pi-lock /tmp/lock 1500", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.bind(holder, budget=1, period=180000, offset=179999, cores="2")
    assert lab.trace(0.5).time_on(holder, 2) == 0
    lab.spawn("pi-lock /tmp/lock 0", "/tmp/waiter")
    assert step(lab, "/tmp/waiter", "locked") - step(lab, "/tmp/waiter", "wanted") < 4
    assert lab.trace(0.5).time_on(holder, 2) == 0


def test_a_woken_tt_waiter_does_not_block_those_behind_it(lab):
    lab.spawn("pi-lock /tmp/lock 2500", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    first = lab.spawn("pi-lock /tmp/lock 0", "/tmp/first")
    step(lab, "/tmp/first", "wanted")
    lab.bind(first, budget=1, period=180000, offset=179999, cores="2")
    lab.spawn("pi-lock /tmp/lock 0", "/tmp/second")
    assert step(lab, "/tmp/second", "wanted") < step(lab, "/tmp/holder", "unlocked")
    assert step(lab, "/tmp/second", "locked") == pytest.approx(
        step(lab, "/tmp/holder", "unlocked"), abs=1)


def test_a_holder_that_never_unlocks_takes_nobodys_slot(lab):
    victim = lab.run_task(fixed(2, 1, 3, 5))
    holder = lab.run_task(fixed(2, 0, 1, 5), "pi-lock /tmp/lock 9999999", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.run_task(fixed(3, 0, 1, 5), "pi-lock /tmp/lock 0", "/tmp/waiter")
    step(lab, "/tmp/waiter", "wanted")
    ordinary = lab.spawn("taskset -c 2 spin")
    trace = lab.trace(2)
    assert_kept(trace, [victim])
    free = [slot for number, slot in trace.slots[2].items() if number % 5 == 4]
    for tid in (holder.tid, ordinary):
        assert sum(slot.share(tid) for slot in free) > len(free) / 5


def test_a_thread_is_never_parked_inside_a_kernel_read_lock(lab):
    """Each fork needs tasklist_lock for writing, and would wait for the reader's next slot."""
    lab.load([{"name": f"t{i}", "core": 2, "budget": 1, "period": 100, "offset": i, "deadline": 1}
              for i in range(0, 100, 5)])
    lab.run("for i in {0..95..5}; do tt-vm run --task t$i -- spin reading & done; sleep 3")
    longest = lab.run("""for ((end = SECONDS + 5; SECONDS < end;)); do
        began=${EPOCHREALTIME/.}; (:); echo $((${EPOCHREALTIME/.} - began))
        done | sort -n | tail -n 1""")
    assert len(lab.run("pgrep -x spin").split()) == 20 and int(longest) < 1e6


def test_a_thread_that_a_deadline_task_boosts_is_refused_and_left_as_it_was(lab):
    holder = lab.spawn("taskset -c 1 pi-lock /tmp/lock 9999999", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.spawn("chrt -d -T 1000000 -P 100000000 0 pi-lock /tmp/lock 0")
    wait_until(lambda: lab.thread(holder).priority == -101)
    reply = lab.api("run", tid=holder, policy={"budget": 1, "period": 5})
    assert reply["error"]["kind"] == "failed" and not lab.tasks()
    assert (lab.thread(holder).policy, lab.thread(holder).allowed) == (0, "1")


def test_a_thread_that_a_deadline_task_waits_for_gets_its_former_policy_back(lab):
    holder = lab.spawn("chrt -f 7 taskset -c 3 pi-lock /tmp/lock 2500", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.bind(holder, budget=1, period=5, cores="2")
    waiter = lab.spawn(f"chrt {DEADLINE_HOG} pi-lock /tmp/lock 0", "/tmp/waiter")
    step(lab, "/tmp/waiter", "wanted")
    wait_until(lambda: lab.thread(waiter).state == "S")
    lab.run("echo stopped >/sys/kernel/ssm/state")
    boosted = lab.thread(holder)
    assert (boosted.policy, boosted.rt_priority, boosted.allowed) == (1, 7, "3")
    assert boosted.priority == -101
    step(lab, "/tmp/waiter", "locked")
    assert lab.thread(holder).priority == -8

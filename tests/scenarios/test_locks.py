"""Priority inheritance, with PI futexes that the scenarios can hold for as long as they like."""

import pytest
from checks import assert_kept
from host import DEADLINE_HOG, RARE_SLOT, fixed


def step(lab, log, name):
    """When pi-lock reached a step, in nanoseconds."""
    line = lab.wait_until(lambda: lab.run(f"grep ^{name} {log} || true"))
    return int(line.split()[1])


def hold_lock(lab, launcher=""):
    """The holder has 20 ms of work to do, from when `let_holder_work` is called."""
    holder = lab.spawn(f"{launcher} pi-lock /tmp/lock 20 /tmp/gate", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    return holder


def let_holder_work(lab, waiter, log="/tmp/waiter"):
    """Returns how many milliseconds it then takes until that log shows the lock as taken."""
    lab.wait_until(lambda: lab.thread(waiter).state == "S" and lab.run(f"cat {log}"))
    lab.run(": >/tmp/gate")
    return (step(lab, log, "locked") - step(lab, "/tmp/holder", "working")) / 1e6


@pytest.mark.class_only
def test_the_holder_of_a_lock_that_a_tt_thread_wants_gets_past_a_hog(lab):
    # Without housekeeping only the boost can get it past. Each turn of 1/16 slot runs over by its
    # timer's latency, about 12 us here, which must be small beside it.
    lab.configure(slot="5ms", housekeeping=False)
    holder = hold_lock(lab, "chrt -f 1 taskset -c 3")
    hog, = lab.hogs([3])
    waiter = lab.run_task(fixed(2, 0, 2, 5), "pi-lock /tmp/lock 0", "/tmp/waiter")
    with lab.tracing() as recording:
        assert let_holder_work(lab, waiter.tid) < 200
    trace, began = recording.trace, step(lab, "/tmp/holder", "working")
    working = (began + 5_000_000, began + 35_000_000)
    assert {switch.next_priority for switch in trace.switches[3]
            if switch.next == holder and working[0] < switch.time < working[1]} == {-2}
    # Boosted, it still leaves the lower classes every other turn.
    assert 0.45 < trace.time_on(hog, 3, *working) / 30e6 < 0.55
    assert (lab.thread(holder).policy, lab.thread(holder).priority) == (1, -2)


@pytest.mark.class_only
def test_a_throttled_deadline_holder_is_boosted_too(lab):
    holder = hold_lock(lab, "taskset -c 3")
    lab.run(f"chrt -d -T 500000 -P 50000000 -p 0 {holder}")
    waiter = lab.run_task(fixed(2, 0, 2, 5), "pi-lock /tmp/lock 0", "/tmp/waiter")
    # On its own 1%, the work would take two seconds.
    assert let_holder_work(lab, waiter.tid) < 200
    assert "500000/50000000/50000000" in lab.run(f"chrt -p {holder}")
    assert lab.trace(0.1).time_on(holder, 3) < 5e6
    # Or it would take seconds to exit, and could hold up RCU meanwhile.
    lab.run(f"chrt -o -p 0 {holder}")


@pytest.mark.class_only
def test_a_tt_holder_runs_on_outside_its_slot_only_while_somebody_waits(lab):
    holder = hold_lock(lab)
    lab.bind(holder, **RARE_SLOT)
    assert lab.trace(0.03).time_on(holder, 2) == 0
    assert let_holder_work(lab, lab.spawn("pi-lock /tmp/lock 0", "/tmp/waiter")) < 200
    assert lab.trace(0.03).time_on(holder, 2) == 0


@pytest.mark.class_only
def test_a_woken_tt_waiter_does_not_block_those_behind_it(lab):
    hold_lock(lab)
    first = lab.spawn("pi-lock /tmp/lock 0", "/tmp/first")
    lab.wait_until(lambda: lab.thread(first).state == "S" and lab.run("cat /tmp/first"))
    lab.bind(first, **RARE_SLOT)
    second = lab.spawn("pi-lock /tmp/lock 0", "/tmp/second")
    assert let_holder_work(lab, second, "/tmp/second") < 200


@pytest.mark.class_only
def test_a_holder_that_never_unlocks_takes_nobodys_slot(lab):
    victim = lab.run_task(fixed(2, 1, 3, 5))
    holder = lab.run_task(fixed(2, 0, 1, 5), "pi-lock /tmp/lock 9999999", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.run_task(fixed(3, 0, 1, 5), "pi-lock /tmp/lock 0", "/tmp/waiter")
    step(lab, "/tmp/waiter", "wanted")
    ordinary, = lab.hogs_on(2, "-o 0")
    trace = lab.trace()
    assert_kept(trace, [victim])
    for number in trace.between():
        if number % 5 == 4:
            assert min(trace.share(tid, 2, number) for tid in (holder.tid, ordinary)) > 0.35


def test_a_thread_is_never_parked_inside_a_kernel_read_lock(lab):
    """Each fork needs tasklist_lock for writing, and would wait for the reader's next slot."""
    lab.load([{"name": f"t{i}", "core": 2, "budget": 1, "period": 100, "offset": i, "deadline": 1}
              for i in range(0, 100, 5)])
    lab.run("""for i in {0..95..5}; do tt-vm run --task t$i -- spin reading & pids+=($!); done
        for pid in "${pids[@]}"; do lab-await-program $pid spin; done""")
    with lab.paced():
        longest = lab.run("""end=$((${EPOCHREALTIME/.} + 300000))
            while ((${EPOCHREALTIME/.} < end)); do
                began=${EPOCHREALTIME/.}; (:); echo $((${EPOCHREALTIME/.} - began))
            done | sort -n | tail -n 1""")
    assert len(lab.run("pgrep -x spin").split()) == 20 and int(longest) < 20000


def test_a_thread_that_a_deadline_task_boosts_is_refused_and_left_as_it_was(lab):
    # Linux does not throttle a boosted thread, so on one of the host's own CPUs it can stall RCU.
    holder = lab.spawn("taskset -c 3 pi-lock /tmp/lock 9999999", "/tmp/holder")
    step(lab, "/tmp/holder", "locked")
    lab.spawn("chrt -d -T 1000000 -P 100000000 0 pi-lock /tmp/lock 0")
    lab.wait_until(lambda: lab.thread(holder).priority == -101)
    reply = lab.api("run", tid=holder, policy={"budget": 1, "period": 5})
    assert reply["error"]["kind"] == "failed" and not lab.tasks()
    assert (lab.thread(holder).policy, lab.thread(holder).allowed) == (0, "3")


def test_a_thread_that_a_deadline_task_waits_for_gets_its_former_policy_back(lab):
    holder = hold_lock(lab, "chrt -f 7 taskset -c 3")
    lab.bind(holder, budget=1, period=5)
    waiter = lab.spawn(f"chrt {DEADLINE_HOG} pi-lock /tmp/lock 0", "/tmp/waiter")
    step(lab, "/tmp/waiter", "wanted")
    lab.wait_until(lambda: lab.thread(waiter).state == "S")
    lab.run("echo stopped >/sys/kernel/ssm/state")
    boosted = lab.thread(holder)
    assert (boosted.priority, boosted.allowed) == (-101, "3")
    # A stock kernel allows no change of policy until the boost has ended.
    assert lab.stock or (boosted.policy, boosted.rt_priority) == (1, 7)
    let_holder_work(lab, waiter)
    lab.run("sleep 0.05")
    assert (lab.thread(holder).policy, lab.thread(holder).priority) == (1, -8)

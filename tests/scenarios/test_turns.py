"""A core is interrupted only where its task changes, whatever the slot and whoever decides."""

import pytest
from checks import assert_kept, assert_pattern
from host import SLOT_NS, fixed
from judge import LIMIT_ON_ONE_CPU_NS


def interrupts_per_second(lab, core):
    """Of the core's timer, by the kernel's own count."""
    sample = f"awk -v now=$EPOCHREALTIME '/LOC:/ {{print now, ${core + 2}}}' /proc/interrupts"
    began, before, ended, after = map(float, lab.run(f"{sample}; sleep 1; {sample}").split())
    return (after - before) / (ended - began)


def test_a_core_takes_an_interrupt_only_where_its_task_changes(lab):
    lab.configure(housekeeping=False)
    # The guest ignores its PIT, which ticks 18 times a second from power-on.
    lab.start_vm("alone", "budget='1ms' period='1ms' cores='2'")
    lab.run_task(fixed(3, 0, 5, 25))
    exits = "cat /sys/kernel/debug/kvm/*/exits"
    before = int(lab.run(exits))
    # There are 1,000 boundaries a second. Linux has a few other reasons to interrupt a core.
    assert interrupts_per_second(lab, 2) < 5
    assert int(lab.run(exits)) - before < 20
    trace = lab.trace()
    assert trace.interrupts[2] == 0
    assert abs(trace.interrupts[3] - 2 * len(trace.between()) / 25) <= 3


@pytest.mark.parametrize("manager", ["central", "local"])
def test_a_newcomer_cuts_an_endless_turn_short(lab, manager):
    lab.configure(housekeeping=False, manager=manager)
    assert lab.run("cat /sys/kernel/ssm/manager_cpu") == {"central": "0", "local": "-1"}[manager]
    greedy = lab.run_task(f"{fixed(2, 0, 1, 5)} --background")
    tid = lab.spawn("spin")
    with lab.tracing() as recording:
        start = lab.api("run", tid=tid, policy={
            "budget": 2, "period": 5, "offset": 2, "deadline": 2, "cores": [2]})["result"]["start"]
        lab.run(f"sleep 0.035; lab-trace mark killing; kill {tid}; sleep 0.015; "
                "lab-trace mark gone; sleep 0.015")
    trace, symbols = recording.trace, {greedy.tid: "g", tid: "n"}
    first = start + (2 - start) % 5
    assert_pattern(trace, 2, symbols, "ggnng", range(first, trace.between("start", "killing").stop))
    assert_pattern(trace, 2, symbols, "g", trace.between("gone", "stop"))
    given = lab.tasks()[f"spin/{greedy.tid}"]["slots_given"]
    lab.run("sleep 0.02")
    assert lab.tasks()[f"spin/{greedy.tid}"]["slots_given"] >= given + 15


def test_a_thread_bound_in_mid_turn_comes_to_the_core_that_has_it(lab):
    # A table's first period begins at a multiple of it, so the base time puts one just ahead.
    now = int(lab.run("date +%s%N"))
    lab.configure(housekeeping=False, tai={"base_time_ns": now - (100000 - 1000) * SLOT_NS})
    start = lab.load([{"name": "t", "period": 100000, "jobs": [
        {"core": 2, "deadline": 1, "budget": 1},
        {"core": 3, "offset": 1, "budget": 90000}]}])["start"]
    assert start < 100000
    lab.await_slot(100003)
    tid = lab.run_task("--task t").tid
    lab.wait_until(lambda: lab.thread(tid).cpu == 3 and lab.thread(tid).ticks > 5)


def test_linux_always_keeps_a_cpu_or_some_slots(lab):
    lab.configure(manager="local", housekeeping=False, cores="0,2-3")
    lab.fails("echo 0 >/sys/devices/system/cpu/cpu1/online", 1, "Device or resource busy")
    lab.run("cd /sys/kernel/ssm; echo stopped >state; echo 0-3 >cores")
    lab.fails("echo running >/sys/kernel/ssm/state", 1, "Invalid argument")


@pytest.mark.parametrize("slot", ["100us", "250us", "1ms"])
def test_short_slots_on_a_single_cpu(single_cpu, slot):
    lab = single_cpu
    lab.configure(slot=slot, manager="local", cores=[0])
    # The last turn is 2 us longer, as the core decides the next ones. That is 1% of 200 us.
    length = 3 if slot == "100us" else 1
    first, second = promises = [lab.run_task(fixed(0, 0, length, 3 * length + 2)),
                                lab.run_task(fixed(0, length, 2 * length, 3 * length + 2))]
    trace = lab.trace(0.21, pace=1000)
    assert len(trace.between()) * trace.slot_ns >= 200e6
    assert_kept(trace, promises, limit_ns=LIMIT_ON_ONE_CPU_NS)
    assert_pattern(trace, 0, {first.tid: "a", second.tid: "b"}, "a" * length + "bb" * length + "..")

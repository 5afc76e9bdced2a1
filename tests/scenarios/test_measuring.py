"""`tt-vm measure`, and hiding what it measures."""

import re
from statistics import median

import pytest
from checks import assert_kept
from host import fixed

ALONE = {"manager": "local", "cores": [0]}


@pytest.mark.both_dispatchers
def test_it_measures_in_spare_slots_and_leaves_a_full_core_alone(lab):
    promises = [lab.run_task(fixed(2, 0, 3, 5)), lab.run_task(fixed(3, 0, 19, 20))]
    with lab.tracing() as recording:
        report = lab.json("tt-vm measure --samples 2 --json")
    assert_kept(recording.trace, promises)
    spare, full = report["cores"]
    assert 0 < spare["p50_ns"] <= spare["max_ns"] < 200_000 and "105% booked" in full["reason"]
    assert 100 <= report["recommended_slot_ns"] / spare["p99_ns"] < 200
    assert len(lab.tasks()) == 2
    lab.fails("tt-vm measure --cores 3", 3, "no core could be measured")
    lab.fails("tt-vm measure --cores 1", 2, "--cores", "1")


@pytest.mark.both_dispatchers
def test_on_slots_of_a_microsecond_it_agrees_with_the_trace(single_cpu):
    lab = single_cpu
    lab.configure(slot="1us", housekeeping=True, dispatch="9us", **ALONE)
    # This covers the first place that measure tries.
    neighbour = lab.run_task("--budget 2ms --period 10ms --offset 6ms --deadline 2ms")
    with lab.tracing() as recording:
        report = lab.json("tt-vm measure --samples 5 --json")
    trace, (core,) = recording.trace, report["cores"]
    assert_kept(trace, [neighbour])
    # A switch that comes within its first 25 us belongs to the turn that a timer began.
    delays = [switch.time - timer.expires for timer in trace.timers[0]
              for switch in trace.switches[0] if switch.next in trace.tt_threads - {neighbour.tid}
              and 0 <= switch.time - timer.expires < 25_000]
    assert 1000 < median(delays) - 1000 < core["p50_ns"] < median(delays) + 5000
    assert 0 <= report["recommended_dispatch_ns"] - core["p99_ns"] < 1000
    text = lab.run("tt-vm measure --samples 5")
    dispatch, share = re.search(
        r'"dispatch": "(\d+)us" in the config. It is now 9us.\n.* (\d+)% of a budget of 50us',
        text).groups()
    assert int(share) == 2 * int(dispatch) and "slot" not in text


@pytest.mark.class_only
def test_an_early_switch_is_learnt_and_the_thread_starts_on_its_boundary(single_cpu):
    lab = single_cpu
    plain, = lab.json("tt-vm measure --samples 20 --json")["cores"]
    lab.configure(early="auto", **ALONE)
    assert lab.tt_vm("status")["early_auto"]
    with lab.tracing() as recording:
        hidden, = lab.json("tt-vm measure --samples 20 --json")["cores"]
    # The lead is learnt from late starts, so the first dispatch of a dearer kind has to be one.
    assert hidden["p50_ns"] < plain["p50_ns"] / 20 and hidden["max_ns"] < plain["p50_ns"] / 4
    trace = recording.trace
    leads = [-(timer.expires - trace.epoch_ns) % trace.slot_ns for timer in trace.timers[0]]
    assert leads[0] == 0 and 0.8 < leads[-1] / plain["p50_ns"] < 3


@pytest.mark.stock_only
def test_early_auto_is_refused_on_a_stock_kernel(lab):
    lab.stop_agent()
    lab.run("echo stopped >/sys/kernel/ssm/state")
    config = lab.put("auto.json", '{"version": 1, "early": "auto"}')
    lab.fails(f"tt-vmd --config {config}", 2, "needs a kernel with SCHED_TT")

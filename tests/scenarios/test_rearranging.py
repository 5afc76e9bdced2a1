"""An admission moves others out of its way, and a written placement is followed."""

import json

import pytest
from checks import assert_kept
from host import domain_xml, notes_of

SMALL = "budget='2ms' period='5ms'"
BIG = "budget='4ms' period='5ms'"


def cores_of(lab):
    return {name: [vcpu["core"] for vcpu in vm["vcpus"]] for name, vm in lab.vms().items()}


def start_one_on_each_core(lab, policy=SMALL):
    for name in "ab":
        lab.start_vm(name, policy)
    assert cores_of(lab) == {"a": [2], "b": [3]}


def assert_no_period_is_short(trace, promise):
    """On whichever core. A move may not cost a period its budget, nor give it two."""
    first = trace.first - trace.first % promise.period + promise.period
    starts = range(first, trace.end - promise.period, promise.period)
    assert len(starts) > 4
    for start in starts:
        window = range(start, start + promise.period)
        held = sum(len(trace.held(promise.tid, core, window)) for core in (2, 3))
        assert held == promise.budget, start


@pytest.mark.both_dispatchers
def test_one_vm_is_moved_and_loses_no_period(lab):
    lab.configure(rearrange=True)
    start_one_on_each_core(lab)
    lab.start_vm("big")
    before = [*lab.promises("a"), *lab.promises("b")]
    with lab.tracing(0.03, 50) as recording:
        result = lab.tt_vm("add big --budget 4ms --period 5ms")
    cores = cores_of(lab)
    assert cores["a"] == cores["b"] != cores["big"]
    note, = notes_of(result)
    assert note.count("to core") == 1 and lab.log().count("moved: ") == 1
    for promise in before:
        assert_no_period_is_short(recording.trace, promise)
    assert_kept(lab.trace(), [promise for name in cores for promise in lab.promises(name)])


def test_without_the_setting_the_refusal_names_the_move(lab):
    start_one_on_each_core(lab)
    lab.define("big", BIG)
    message = lab.fails("virsh start big", 1, "it would also fit after moving").stderr
    assert "'a/vcpu0' to core 3" in message or "'b/vcpu0' to core 2" in message
    assert cores_of(lab) == {"a": [2], "b": [3]}


def test_a_gang_moves_in_time_for_a_fixed_window(lab):
    lab.configure(rearrange=True)
    lab.start_vm("gang", "budget='2ms' period='5ms' gang='yes'", 2)
    before = lab.promises("gang")
    with lab.tracing(0.03, 50) as recording:
        lab.start_vm("fixed", f"budget='2ms' deadline='2ms' offset='{before[0].offset}ms' "
                     "period='5ms'")
    after = lab.promises("gang")
    assert after[0].offset == after[1].offset != before[0].offset
    for promise in before:
        assert_no_period_is_short(recording.trace, promise)
    assert_kept(lab.trace(), after + lab.promises("fixed"))


def test_nobody_is_moved_against_its_policy_or_at_the_cost_of_a_deadline(lab):
    lab.configure(rearrange=True)
    lab.define("big", BIG)
    for core in 2, 3:
        lab.run_task(f"--budget 2ms --period 5ms --cores {core} --name on{core}", "sleep 999")
    assert "moving" not in lab.fails("virsh start big", 1, "refused").stderr
    lab.run("pkill -x sleep")
    lab.wait_until(lambda: not lab.tasks())

    start_one_on_each_core(lab, "trigger='event' budget='2ms' period='5ms'")
    lab.fails("virsh start big", 1, "after moving", "can answer late once")
    assert cores_of(lab) == {"a": [2], "b": [3]}


def test_the_host_follows_the_placement_that_size_has_written(lab):
    names, policy = "abc", "budget='2ms' deadline='2ms' period='10ms'"
    for name in names:
        lab.define(name, policy)
    lab.run_task("--budget 1ms --period 10ms --cores 3 --name loop", "sleep 999")
    assert not json.loads(lab.fails("tt-vm size --json", 3).stdout)["fits"]
    answer = lab.json("tt-vm size --json --stagger --write /etc/tt-vm/config.json")
    assert answer["cores_needed"] == 1
    planned = {task["name"]: (task["core"], task["offset"])
               for core in answer["hosts"][0]["cores"] for task in core["tasks"]}
    lab.run("tt-vm reload; virsh 'start c; start a; start b'")
    promises = {f"{name}/vcpu0": lab.promises(name)[0] for name in names}
    assert planned.pop("loop")
    assert {name: (promise.core, promise.offset) for name, promise in promises.items()} == planned
    assert_kept(lab.trace(), list(promises.values()))

    more = lab.put("more.xml", domain_xml("more", BIG, 3))
    lab.fails(f"tt-vm size {more}", 3, "it needs 3 TT cores, and the host has 2")

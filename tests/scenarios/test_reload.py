"""`tt-vm reload` applies a changed config, and keeps everything that is admitted."""

import json

import pytest
from checks import assert_kept, assert_no_slot_lost
from containers import launch
from host import SLOT_PACE, notes_of
from slot_trace import Promise

CONFIG = "/etc/tt-vm/config.json"
HOLD = "5e1d0000-0000-4000-8000-000000000001"
PLC = {"budget": "2ms", "period": "5ms"}


def edit(lab, **settings):
    config = {**lab.json(f"cat {CONFIG}"), **settings}
    lab.run(f"cp {lab.put('edited.json', json.dumps(config))} {CONFIG}")


def everybody(lab):
    """Each task's thread, budget and period, in nanoseconds."""
    listing = lab.tt_vm("list")
    tasks = listing["tasks"] + [vcpu for vm in listing["vms"] for vcpu in vm["vcpus"]]
    return {task["name"]: (task["tid"], task["budget"] * listing["slot_ns"],
                           task["period"] * listing["slot_ns"]) for task in tasks}


def fill(lab):
    lab.start_vm("vm", "budget='2ms' period='10ms'")
    lab.define("off", "budget='1ms' period='10ms' keep='yes'")
    table = {"version": 1, "slot": lab.slot, "cores": lab.tt_vm("status")["cores"],
             "tasks": [{"name": "table", "core": 2, "budget": 1, "period": 10}]}
    lab.run(f"tt-vm load {lab.put('table.json', json.dumps(table))}")
    assert "result" in lab.api("reserve", uuid=HOLD, vcpus=1, expires_in="1000s",
                               policy={"budget": "1ms", "period": "10ms"})
    lab.run_task("--budget 1ms --period 10ms --name process")
    lab.run(launch(lab, "crun", "box", "spin", budget="1ms", period="10ms"))
    lab.wait_until(lambda: len(everybody(lab)) == 6)
    return [*(Promise.from_listing(task) for task in lab.tasks().values() if task["tid"]),
            *lab.promises("vm")]


@pytest.fixture
def lab(lab):
    yield lab
    lab.attempt("crun delete --force box-crun")


@pytest.mark.both_dispatchers
def test_a_new_core_and_a_new_profile_cost_nobody_a_slot(lab):
    lab.configure(cores=[2])
    promises = fill(lab)
    before = everybody(lab)
    lab.define("new", "profile='big'")
    edit(lab, cores=[2, 3], profiles={"big": {"budget": "4ms", "period": "5ms"}})
    tried = lab.tt_vm("reload --dry-run")
    assert (tried["added_cores"], tried["restarts"], tried["pause_ns"]) == ([3], False, 0)
    assert lab.tt_vm("status")["cores"] == [2]

    with lab.tracing(0.03, SLOT_PACE) as recording:
        lab.run("tt-vm reload")
    assert_no_slot_lost(recording.trace, promises)
    assert everybody(lab) == before
    lab.run("virsh start new")
    new, = lab.promises("new")
    lab.hogs([3])
    assert new.core == 3
    assert_kept(lab.trace(), [new, *promises])


def test_a_changed_profile_reaches_the_vms_that_have_it(lab):
    lab.configure(profiles={"plc": PLC})
    lab.start_vm("vm", "profile='plc'")
    edit(lab, profiles={"plc": {**PLC, "budget": "3ms"}})
    assert lab.tt_vm("reload")["changed_tasks"] == 1
    lab.run("sleep 0.02")
    promise, = lab.promises("vm")
    assert promise.budget == 3
    assert_kept(lab.trace(), [promise])


@pytest.mark.both_dispatchers
def test_a_pause_is_told_beforehand_and_everybody_comes_through_it(lab):
    promises = fill(lab)
    before = everybody(lab)
    edit(lab, cores=[2], housekeeping={"budget": 1, "period": 10})
    tried = lab.tt_vm("reload --dry-run")
    assert tried["restarts"] and "no task has its guarantee for about" in notes_of(tried)[-1]
    assert "restarting the schedule now" in lab.attempt("tt-vm reload").stderr
    assert everybody(lab) == before and lab.tt_vm("status")["cores"] == [2]

    edit(lab, slot="500us", housekeeping={"budget": 1, "period": 20})
    with lab.tracing(0.05, SLOT_PACE) as recording:
        result = lab.tt_vm("reload")
    for promise in promises:
        times = [start / 1e9 for start, _, tid in recording.trace.runs(2) if tid == promise.tid]
        gap = max(later - earlier for earlier, later in zip(times, times[1:]))
        print(f"timing: a gap of {gap * 1000:.1f} ms, and {result['pause_ns'] / 1e6} ms was told")
        assert 0.01 < gap <= result["pause_ns"] / 1e9
    assert everybody(lab) == before and lab.vms()["off"]["state"] == "kept"
    assert lab.json("cat /var/lib/tt-vm/table.json")["slot"] == "500us"
    assert_kept(lab.trace(), lab.promises("vm"))


@pytest.mark.parametrize("settings, status, words", [
    ({"cores": [3]}, 3, "domain 'relay' would lose its slots"),
    ({"housekeeping": {"budget": 9, "period": 20}}, 3, "there is no room for"),
    ({"slot": "2ms"}, 3, "would lose its slots"),
    ({"profiles": {}, "domains": {}}, 3, "would lose"),
    ({"profiles": {"plc": {"budget": "5ms", "period": "5ms"}}}, 3, "no room for 'plc'"),
    ({"slot": "quick"}, 2, "quick"),
    ({"keep": ["/no/such.xml"]}, 2, "/no/such.xml"),
])
def test_a_config_under_which_somebody_would_lose_changes_nothing(lab, settings, status, words):
    lab.configure(profiles={"plc": PLC}, domains={"plc": "plc"})
    lab.define("relay", "budget='3ms' period='5ms' cores='2' keep='yes'")
    lab.start_vm("plc")
    lab.wait_until(lambda: len(lab.vms()) == 2)
    before = lab.all_about("plc"), lab.tt_vm("status")["epoch_ns"]
    edit(lab, **settings)
    for command in "tt-vmd --check", "tt-vm reload --dry-run", "tt-vm reload":
        lab.fails(command, status, words)
    assert (lab.all_about("plc"), lab.tt_vm("status")["epoch_ns"]) == before


def test_force_takes_away_only_what_the_config_gave(lab):
    lab.configure(profiles={"plc": PLC}, domains={"plc": "plc"})
    lab.start_vm("plc")
    lab.start_vm("own", "budget='1ms' period='5ms' cores='2'")
    edit(lab, domains={}, cores=[3])
    lab.fails("tt-vm reload --force", 3, "'own'")
    edit(lab, cores=[2, 3])
    lab.fails("tt-vm reload", 3, "--force")
    lab.run("tt-vm reload --force")
    lab.wait_until(lambda: list(lab.vms()) == ["own"])
    assert lab.thread(lab.vcpu_threads("plc")[0]).policy == 0

"""Event-triggered tasks answer on time, and take nothing from the others."""

import re

import pytest
from checks import assert_kept
from host import BOUND, fixed

RELAY = "--trigger event --budget 3ms --deadline 3ms --period 10ms"


def test_a_process_answers_at_once_or_within_its_deadline(single_cpu):
    lab = single_cpu
    lab.configure(slot="250us", manager="local", cores=[0])
    with lab.paced():
        lab.run_task(f"{RELAY} --name relay", "respond", "/tmp/responses")
        alone = lab.worst_response("/tmp/responses", rounds=1)
        neighbour = lab.run_task("--budget 4ms --period 10ms")
        beside = lab.worst_response("/tmp/responses", rounds=1)
        assert_kept(lab.trace(0.1), [neighbour])
        row, = (row for row in lab.json("tt-vm top --json")["rows"] if row["name"] == "relay")
    print(f"worst response: {alone} us alone, {beside} us beside a neighbour; top: {row}")
    assert 2000 < alone < 2100 and alone < beside < 3250
    assert 2.1e6 < row["response_ns"] < 3.25e6 and row["exhaustions"] <= 1


@pytest.mark.both_dispatchers
def test_housekeepings_own_work_does_not_end_an_early_start(single_cpu):
    lab = single_cpu
    lab.configure(slot="1ms", manager="local", cores=[0], housekeeping={"budget": 8, "period": 20})
    lab.hogs_on(0, "-o 0")
    lab.run_task("--trigger event --budget 4ms --deadline 4ms --period 10ms", "respond", "/tmp/log")
    worst = lab.worst_response("/tmp/log", rounds=1)
    print(f"worst response: {worst} us")
    assert 2000 < worst < 2100


def test_a_wake_up_at_the_very_boundary_starts_at_once_too(single_cpu):
    lab = single_cpu
    lab.configure(slot="250us", manager="local", cores=[0])
    lines = lab.run(f"cd /sys/kernel/ssm; tt-vm run {RELAY} -- "
                    "wake-at-boundary $(<epoch_ns) $(<slot_ns)").splitlines()
    responses = dict(map(int, line.split()) for line in lines)
    print(f"worst response: {max(responses.values())} ns")
    assert min(responses) < 0 < max(responses)
    assert {before: ns for before, ns in responses.items() if not 20_000 < ns < 50_000} == {}


@pytest.mark.parametrize("command", ["spin", "spin never"])
def test_one_that_never_sleeps_or_only_naps_keeps_to_its_budget(lab, command):
    neighbours = [lab.run_task(fixed(2, 2, 2, 10)),
                  lab.run_task("--budget 8ms --period 20ms --cores 2")]
    relay = lab.run_task("--trigger event --budget 2ms --deadline 5ms --period 10ms --cores 2 "
                         "--name relay", command)
    lab.hogs([2])
    trace = lab.trace(0.1)
    assert_kept(trace, neighbours)
    periods = range(trace.first, trace.first + 100 - 10)
    ran = sum(trace.ran(relay.tid, 2, number) for number in periods)
    assert 0 < ran < 18.2e6 and (command != "spin" or ran > 17.8e6)
    assert re.search(r'^tt_vm_task_exhaustions_total{task="relay",id="\d+"} [1-9]',
                     lab.run("tt-vm metrics"), re.M)


def test_a_vm_changes_its_trigger_and_core_and_its_neighbour_loses_nothing(lab):
    neighbour = lab.run_task("--budget 4ms --period 10ms --cores 2")
    lab.start_vm("vm", "trigger='event' budget='3ms' deadline='3ms' period='10ms' cores='2'",
                 guest="halt")
    vcpu, = lab.vcpu_threads("vm")
    assert lab.thread(vcpu).policy == BOUND and " event " in lab.run("tt-vm list")
    for change, core in (("--budget 2ms", 2), ("--trigger time", 2),
                         ("--trigger event --cores 3", 3)):
        with lab.tracing(0.03) as recording:
            lab.await_slot(lab.tt_vm(f"update vm {change}")["start"] + 1)
            lab.mark("changed")
        trace = recording.trace
        assert_kept(trace, [neighbour])
        assert trace.time_on(vcpu, core, trace.marks["changed"]) > 0
        assert lab.vms()["vm"]["vcpus"][0].get("trigger") == (None if "time" in change else "event")
    assert lab.tt_vm("dump")["tasks"][1]["trigger"] == "event"


def test_a_refusal_gives_the_deadline_that_fits_and_capacity_agrees(lab):
    lab.run_task(fixed(2, 0, 4, 10))
    error = lab.api("run", tid=lab.spawn("sleep 999"), policy={
        "trigger": "event", "budget": 3, "deadline": 5, "period": 10, "cores": "2"})["error"]
    assert (error["largest_budget"], error["shortest_deadline"]) == (1, 7)
    assert "would have to do 7ms of work within 5ms" in error["message"]
    for deadline, budget in ((5, 1), (7, 3)):
        assert lab.tt_vm(f"capacity --trigger event --period 10ms --deadline {deadline}ms --cores 2"
                         )["largest_budget"] == budget
    lab.run("tt-vm run --trigger event --budget 3ms --deadline 7ms --period 10ms --cores 2 -- true")


def test_jobs_and_tables_allow_for_one_that_sleeps(lab):
    lab.load([{"name": "relay", "trigger": "event", "core": 2, "budget": 5, "period": 10}])
    sleeper = lab.run_task("--task relay", "sleep 999")
    lab.fails("tt-vm submit --budget 60ms --deadline 100ms --cores 2 -- true", 3, "spare capacity")
    lab.run("tt-vm submit --budget 40ms --deadline 100ms --cores 2 -- true")
    lab.load([])
    lab.wait_until(lambda: lab.thread(sleeper.tid).policy == 0 and not lab.tasks())

"""Domains that Nova's own config classes made, on a TT host."""

import json

import openstack
import pytest
from checks import assert_kept
from host import GUESTS, NAMESPACE, fixed

SPECS = {"tt:budget": "2ms", "tt:period": "10ms", "hw:cpu_policy": "shared"}
FLAVORS = {
    "specs": {"name": "tt.mapped", "vcpus": 2, "extra_specs": {**SPECS, "tt:gang": "True"}},
    "mapped": {"name": "tt.mapped"},
    "ordinary": {"name": "m1.tiny", "extra_specs": {"hw:cpu_policy": "shared"}},
    "mistyped": {"name": "tt.typo", "extra_specs": {"tt:budget": "2ms", "tt:perod": "10ms"}},
    "relay": {"name": "tt.relay", "extra_specs": {**SPECS, "tt:trigger": "event"}},
    "rigid": {"name": "tt.rigid", "extra_specs": {**SPECS, "tt:deadline": "2ms"}},
}
CONFIG = {"profiles": {"small": {"budget": "1ms", "period": "10ms"}},
          "flavors": {"tt.mapped": "small"}}


@pytest.fixture(scope="module")
def domains():
    return openstack.nova("make_domains.py", json.dumps(FLAVORS), f"{GUESTS}/spin.rom")


@pytest.fixture
def compute(lab, domains):
    lab.configure(**CONFIG)
    lab.run("virsh '" + "; ".join(
        f"define {lab.put(f'{name}.xml', xml)}" for name, xml in domains.items()) + "'")
    return lab


def test_metadata_wins_over_extra_specs_and_those_over_the_flavors_name(compute):
    compute.run("virsh 'start specs; start mapped'")
    first, second, mapped = promises = compute.promises("specs") + compute.promises("mapped")
    assert [(p.budget, p.period) for p in promises] == [(2, 10), (2, 10), (1, 10)]
    assert first.offset == second.offset and first.deadline == 2 and first.core != second.core
    assert_kept(compute.trace(), promises)
    compute.fails("tt-vm remove mapped", 2, "from its Nova flavor")

    compute.run(f"virsh destroy specs; virsh metadata specs {NAMESPACE} --config --key tt "
                "--set '<schedule budget=\"3ms\" period=\"10ms\"/>'; virsh start specs")
    assert [promise.budget for promise in compute.promises("specs")] == [3, 3]
    assert compute.promises("mapped") == [mapped]


def test_a_flavor_can_ask_for_an_event_trigger(compute):
    compute.run("virsh start relay")
    vcpu, = compute.vms()["relay"]["vcpus"]
    assert vcpu["trigger"] == "event"
    assert 16e6 < compute.trace(0.1).time_on(vcpu["tid"], vcpu["core"]) < 24e6


def test_a_host_refuses_when_the_count_fits_and_the_slots_do_not(compute):
    for core in (2, 3):
        compute.run_task(fixed(core, 1, 1, 10))
    assert [core["spare_millicores"] for core in compute.tt_vm("capacity")["cores"]] == [850, 850]
    compute.fails("virsh start rigid", 1, "refused: domain 'rigid'",
                  "the largest budget that would be accepted is 1ms")
    compute.fails("virsh start mistyped", 1, "extra specs of flavor 'tt.typo'", "mean 'period'?")
    assert not compute.vms() and not compute.run("virsh list --name")

    compute.stop_agent()
    for name in ("specs", "mapped"):
        compute.fails(f"virsh start {name}", 1, "the agent is not running")
    compute.run("virsh start ordinary")

"""A release's agent is replaced with today's under running VMs."""

import pytest
import releases
from checks import assert_kept
from host import fixed

pytestmark = pytest.mark.parametrize("release", releases.RELEASES, ids=lambda path: path.name)
HELD = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58"


def task_ids(listing):
    vcpus = [vcpu for vm in listing["vms"] for vcpu in vm["vcpus"]]
    return {task["name"]: task["task_id"] for task in vcpus + listing["tasks"]}


def test_upgrading_the_agent_costs_a_running_vm_no_slot(lab, release):
    lab.install(*(releases.built(release) / "build" / name for name in ("tt-vm", "tt-vmd")))
    lab.configure()
    lab.start_vm("vm", "budget='2ms' period='5ms'", vcpus=2)
    lab.load([{"name": "table", "core": 3, "budget": 2, "period": 10}])
    lab.api("reserve", uuid=HELD, policy={"budget": 1, "period": 20})
    promises = [*lab.promises("vm"), lab.run_task("--task table"), lab.run_task(fixed(2, 0, 2, 10))]
    listing, dump = lab.tt_vm("list"), lab.tt_vm("dump")

    with lab.tracing(0.1) as recording:
        lab.uninstall()
        lab.stop_agent("TERM")
        lab.start_agent()
        # The worker answers this only after it has compared the VM with its policy.
        assert lab.tt_vm("status vm")["state"] == "scheduled"
    assert_kept(recording.trace, promises)
    lab.run("cmp /proc/$(pgrep -x tt-vmd)/exe /lab/root/usr/sbin/tt-vmd")
    assert task_ids(lab.tt_vm("list")) == task_ids(listing)
    assert not releases.differences(listing, lab.tt_vm("list")) and lab.tt_vm("dump") == dump
    lab.run("virsh destroy vm")
    assert list(lab.vms()) == [HELD]

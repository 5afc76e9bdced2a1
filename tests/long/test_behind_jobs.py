"""VMs whose first slot is far away, behind a large aperiodic job."""

from checks import assert_kept
from host import BOUND, fixed

POLICY = "budget='2ms' period='5ms'"


def state(lab):
    return lab.vms()["vm"]["state"]


def occupy(lab, budget, deadline):
    """A job that takes all that core 2 has to spare."""
    job = lab.spawn("sleep 9999")
    lab.tt_vm(f"submit --pid {job} --cores 2 --budget {budget} --deadline {deadline}")
    return job


def test_behind_a_large_job_a_vm_runs_on_until_its_slots_are_near(lab):
    lab.start_vm("vm")
    vcpu, = lab.vcpu_threads("vm")
    occupy(lab, "1900ms", "2001ms")
    added = lab.tt_vm("add vm --budget 2ms --period 5ms --cores 2")
    assert added["state"] == state(lab) == "degraded" and "begin only at slot" in added["reason"]
    assert lab.thread(vcpu).policy == 0 and lab.thread(vcpu).allowed == "0-1"
    lab.await_slot(added["start"] - 100)
    assert state(lab) == "scheduled" and lab.thread(vcpu).policy == BOUND
    lab.await_slot(added["start"] + 10)
    assert_kept(lab.trace(), lab.promises("vm"))


def test_a_vm_avoids_a_large_job_and_moves_up_when_it_ends(lab):
    lab.run_task(fixed(3, 0, 1, 5), "sleep 9999")
    job = occupy(lab, "1140s", "1201s")
    lab.start_vm("free", POLICY)
    assert lab.promises("free")[0].core == 3
    lab.run("virsh destroy free")
    assert lab.tt_vm("run --dry-run --budget 2ms --period 5ms -- true")["core"] == 3
    waiter = lab.spawn("tt-vm run --budget 2ms --period 5ms --cores 2 -- true", "/tmp/run")
    lab.wait_until(lambda: lab.thread(waiter).policy == BOUND)
    assert "begin only in 1" in lab.run(f"kill -KILL {waiter}; cat /tmp/run")
    lab.wait_until(lambda: len(lab.tasks()) == 2)
    lab.start_vm("vm", POLICY + " cores='2'")
    assert state(lab) == "degraded" and lab.thread(lab.vcpu_threads("vm")[0]).policy == 0
    lab.run(f"kill {job}")
    lab.wait_until(lambda: state(lab) == "scheduled", 2)
    lab.run("sleep 0.02")
    assert_kept(lab.trace(), lab.promises("vm"))


def test_idle_slots_do_not_pass_for_a_first_release(lab):
    job = occupy(lab, "1140s", "1201s")
    lab.start_vm("vm", POLICY + " background='yes' gang='yes'", vcpus=2)
    assert state(lab) == "degraded"
    lab.run(f"kill {job}")
    lab.wait_until(lambda: state(lab) == "scheduled", 2)
    soon = int(lab.run("cat /sys/kernel/ssm/slot")) + 20
    assert all(vcpu["first_release"] < soon for vcpu in lab.vms()["vm"]["vcpus"])


def test_a_vm_that_leaves_the_table_for_a_busy_core_does_not_stand_still(lab):
    lab.load([{"name": "slot", "core": 3, "budget": 1, "period": 5}])
    lab.start_vm("vm", "task='slot'")
    occupy(lab, "1140s", "1201s")
    assert lab.tt_vm("update vm --budget 2ms --period 5ms --cores 2")["state"] == "degraded"
    assert lab.thread(lab.vcpu_threads("vm")[0]).policy == 0

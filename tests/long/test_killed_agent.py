"""The agent is killed at each system call of an admission, and at random under load."""

import itertools
import random

from checks import assert_no_slot_lost, assert_owned
from host import SLOT_PACE

POLICY = "budget='1slots' period='5slots'"
FIXED = f"{POLICY} deadline='1slots' cores='2'"
ADD = "tt-vm add vm --budget 1slots --period 5slots"


def test_the_agent_is_killed_at_each_step_of_tt_vm_add(lab):
    lab.start_vm("witness", POLICY)
    lab.start_vm("vm", vcpus=2)
    witness, kills = lab.promises("witness"), {}
    with lab.tracing(pace=SLOT_PACE) as recording:
        # Calls to the module, moving QEMU's threads, talking to libvirt, and the answer.
        for call, step in (("ioctl", 1), ("sched_setaffinity", 2), ("write", 25), ("sendto", 1)):
            for number in itertools.count(1, step):
                lab.run("tt-vm remove vm; taskset -apc 0-3 $(</run/libvirt/qemu/vm.pid)")
                killed = lab.agent_is_killed_during(ADD, call, number)
                lab.wait_until(lambda: lab.agrees_on("vm"))
                if not killed:
                    break
                kills[call] = kills.get(call, 0) + 1
    print("kills:", kills)
    assert len(kills) == 4 and kills["ioctl"] >= 2
    assert_no_slot_lost(recording.trace, witness)
    assert lab.promises("witness") == witness and lab.run("virsh domstate vm") == "running"


def test_the_agent_is_killed_at_each_step_of_virsh_start(lab):
    lab.define("vm", POLICY)
    for number in itertools.count(1):
        killed = lab.agent_is_killed_during("virsh start vm", "ioctl", number)
        lab.wait_until(lambda: lab.agrees_on("vm"))
        assert lab.tt_vm("status")["nr_tasks"] == (0 if killed else 1)
        if not killed:
            break
    assert number > 4


def test_the_agent_is_killed_at_random_under_load_and_libvirtd_restarts(wall_clock):
    lab, rng = wall_clock, random.Random(3)
    lab.start_vm("witness", FIXED)
    lab.start_vm("vm")
    witness, = lab.promises("witness")
    with lab.tracing() as recording:
        lab.run("""touch /tmp/load; { while [[ -e /tmp/load ]]; do
            tt-vm add vm --budget 1slots --period 5slots; tt-vm update vm --budget 2slots
            tt-vm run --budget 1slots --period 2slots -- true; tt-vm remove vm
            done || true; touch /tmp/ended; } &>/dev/null &""")
        for _ in range(12):
            lab.run(f"sleep {rng.uniform(0, 0.4):.2f}")
            lab.stop_agent()
            lab.start_agent()
        lab.run("rm /tmp/load")
        lab.restart_libvirt()
        lab.run("until [[ -e /tmp/ended ]]; do sleep 0.05; done")
        lab.wait_until(lambda: lab.agrees_on("vm") and lab.agrees_on("witness") and not lab.tasks())
    assert_owned(recording.trace, 2, {witness.tid: "w"}, "w....")
    assert lab.run("virsh list --name").split() == ["witness", "vm"]
    assert lab.promises("witness") == [witness]

"""The agent is killed at each system call of an admission, one after the other."""

import itertools

from checks import assert_no_slot_lost
from host import SLOT_PACE

POLICY = "budget='1slots' period='5slots'"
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

"""VMs with several vCPUs."""

from checks import assert_kept
from host import fixed
from programs import EXAMPLES


def test_a_gang_finds_slots_that_all_its_cores_have_free(lab):
    others = [lab.run_task(fixed(2, 0, 2, 10)), lab.run_task(fixed(3, 3, 2, 10))]
    lab.run(f"virsh create {lab.put('gang.xml', (EXAMPLES / 'domains/gang.xml').read_text())}")
    promises = lab.promises("gang")
    assert [(p.core, p.offset, p.deadline) for p in promises] == [(2, 5, 3), (3, 5, 3)]
    assert_kept(lab.trace(), promises + others)
    best_effort = lab.thread(lab.vcpu_threads("gang")[2])
    assert (best_effort.policy, best_effort.allowed) == (0, "0-1")

    lab.fails("tt-vm update gang --budget 6ms", 3, "a gang needs 2 different cores",
              "the largest budget that would be accepted is 5ms")
    lab.fails("tt-vm update gang --offset 2ms", 3, "core 3 would have to do 5ms of work")
    lab.fails("tt-vm update gang --offset 0 --budget 3ms", 3, "accepted is 0,")
    lab.fails("tt-vm update gang --cores 2", 3, "a gang needs 2 different cores")
    assert lab.promises("gang") == promises

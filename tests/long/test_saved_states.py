"""libvirt keeps further copies of a domain's XML, in saved states and snapshots."""

import struct

from host import BOUND, NAMESPACE, fixed, notes_of

POLICY = "budget='2slots' period='5ms' cores='2'"
CLUSTER = 65536


def budgets(lab):
    assert lab.agrees_on("vm")
    return [promise.budget for promise in lab.promises("vm")] if lab.vms() else []


def test_changes_hold_for_a_vm_that_starts_from_a_saved_state(lab):
    lab.start_vm("vm")
    for command, wanted in (("add vm --budget 2slots --period 5ms", [2]),
                            ("update vm --budget 3slots", [3]), ("remove vm", [])):
        lab.run("virsh managedsave vm")
        assert lab.tt_vm(command)["config"]
        assert "restored" in lab.run("virsh 'start vm; domstate vm --reason'")
        assert budgets(lab) == wanted


def test_a_change_that_waits_for_a_save_holds_too(lab):
    lab.start_vm("vm", POLICY)
    lab.run("""qemu=$(</run/libvirt/qemu/vm.pid); kill -STOP $qemu
        virsh managedsave vm & saver=$!
        until virsh domcontrol vm | grep -qE 'occupied|job'; do sleep 0.01; done
        tt-vm update vm --config --budget 3slots & updater=$!
        sleep 0.3; kill -CONT $qemu; wait $saver; wait $updater""")
    assert "restored" in lab.run("virsh 'start vm; domstate vm --reason'")
    assert budgets(lab) == [3]


def test_a_policy_that_is_removed_on_purpose_is_not_reported_as_dropped(lab):
    lab.start_vm("vm", POLICY)
    assert "a save and restore keeps" in lab.tt_vm("remove vm --config")["notes"][0]
    lab.run("virsh 'suspend vm; resume vm'; sleep 0.1; virsh 'destroy vm; start vm'; sleep 0.3")
    assert budgets(lab) == [] and "dropped" not in lab.log()


def test_a_saved_vm_that_no_longer_fits_starts_after_an_update(lab):
    lab.start_vm("vm", POLICY)
    lab.run("virsh managedsave vm")
    lab.run_task(fixed(2, 0, 7, 10))
    lab.fails("virsh start vm", 1, "refused")
    lab.tt_vm("update vm --cores 3")
    assert "restored" in lab.run("virsh 'start vm; domstate vm --reason'")
    assert lab.promises("vm")[0].core == 3


def test_a_saved_state_that_cannot_be_changed_stops_the_whole_change(lab):
    lab.start_vm("vm", POLICY)
    lab.run("virsh managedsave vm; truncate -s 9 /var/lib/libvirt/qemu/save/vm.save")
    for command in ("update vm --budget 1ms", "remove vm"):
        lab.fails(f"tt-vm {command}", 1, "saved state", "virsh managedsave-remove")
    assert 'budget="2slots"' in lab.run(f"virsh metadata vm {NAMESPACE} --config")


def start_with_disk(lab, policy):
    """Snapshots need a qcow2 disk: a header, two levels of reference counts, and an empty map."""
    header = struct.pack(">4sIQIIQIIQQIIQ", b"QFI\xfb", 2, 0, 0, 16, 1 << 20, 0, 1, 3 * CLUSTER,
                         CLUSTER, 1, 0, 0)
    clusters = (header, struct.pack(">Q", 2 * CLUSTER), struct.pack(">4H", 1, 1, 1, 1), b"")
    (lab.out / "disk").write_bytes(b"".join(part.ljust(CLUSTER, b"\0") for part in clusters))
    lab.run("cp /out/disk /tmp")
    lab.start_vm("vm", policy, devices="""<disk type='file'><driver name='qemu' type='qcow2'/>
        <source file='/tmp/disk'/><target dev='vda' bus='virtio'/></disk>""")


def test_a_revert_that_erases_the_policy_is_warned_of_and_raises_an_event(lab):
    start_with_disk(lab, None)
    lab.run("virsh snapshot-create-as vm early")
    of_disk, note = notes_of(lab.tt_vm("add vm --budget 2slots --period 5ms"))
    assert "the I/O of disk" in of_disk
    assert "reverting to snapshot 'early' undoes this change" in note
    lab.run("virsh snapshot-revert vm early")
    lab.wait_until(lambda: "dropped: 'vm'" in lab.log())
    assert lab.tt_vm("status vm")["state"] == "best-effort" and budgets(lab) == []
    assert "notes" not in lab.tt_vm("remove vm")


def test_a_refused_revert_says_that_the_vm_is_off_and_how_to_go_on(lab):
    start_with_disk(lab, POLICY)
    lab.run("virsh snapshot-create-as vm early")
    lab.await_slot(lab.tt_vm("update vm --cores 3")["start"])
    occupant = lab.run_task(fixed(2, 0, 7, 10))
    lab.fails("virsh snapshot-revert vm early", 1, "refused", "is off", "revert again")
    assert "is off" in lab.log() and lab.tt_vm("status vm")["state"] == "stopped"
    lab.run(f"kill {occupant.tid}; while [[ -e /proc/{occupant.tid} ]]; do sleep 0.01; done\n"
            "virsh snapshot-revert vm early")
    assert budgets(lab) == [2] and lab.thread(lab.vcpu_threads("vm")[0]).policy == BOUND

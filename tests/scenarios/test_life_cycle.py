"""Whatever libvirt does to a VM, it has its slots while it runs and none afterwards."""

import pytest
from checks import assert_kept, assert_pattern
from host import BOUND, NAMESPACE, domain_xml, fixed

POLICY = "budget='2ms' period='5ms'"


def assert_scheduled(lab, name):
    promises = lab.promises(name)
    assert [promise.tid for promise in promises] == lab.vcpu_threads(name)
    assert lab.tt_vm("status")["nr_tasks"] == len(promises)
    assert_kept(lab.trace(), promises)


def assert_nothing_reserved(lab):
    lab.wait_until(lambda: lab.tt_vm("status")["nr_tasks"] == 0)
    assert not lab.vms()


def set_metadata(lab, attributes):
    lab.run(f"virsh metadata vm {NAMESPACE} --live --key tt --set \"<schedule {attributes}/>\"")


def test_reboot_suspend_save_restore_and_rename(lab):
    lab.start_vm("vm", POLICY, vcpus=2)
    promises = lab.promises("vm")
    lab.run("virsh 'reboot vm; reset vm; suspend vm'")
    assert lab.promises("vm") == promises
    assert lab.trace().time_on(promises[0].tid, promises[0].core) == 0
    lab.run("virsh resume vm")
    assert_scheduled(lab, "vm")

    lab.run("virsh save vm /tmp/saved")
    assert_nothing_reserved(lab)
    occupants = [lab.run_task(fixed(core, 0, 4, 5)) for core in (2, 3)]
    lab.fails("virsh restore /tmp/saved", 1, "refused")
    lab.run(f"kill {occupants[0].tid} {occupants[1].tid}; virsh restore /tmp/saved")
    assert_scheduled(lab, "vm")

    lab.run("virsh destroy vm; virsh domrename vm renamed; virsh start renamed")
    assert list(lab.vms()) == ["renamed"]
    assert_scheduled(lab, "renamed")


def test_autostart_when_libvirt_first_starts(lab):
    lab.define("vm", POLICY)
    lab.run("virsh autostart vm; rm /run/libvirt/qemu/autostarted")
    lab.restart_libvirt()
    lab.wait_until(lambda: lab.vms().get("vm", {}).get("state") == "scheduled")
    assert_scheduled(lab, "vm")


def test_a_transient_domain_whose_qemu_is_killed(lab):
    lab.run(f"virsh create {lab.put('vm.xml', domain_xml('vm'))}")
    lab.fails("tt-vm add vm --config --budget 2ms --period 5ms", 1, "transient")
    assert not lab.tt_vm("add vm --budget 2ms --period 5ms")["config"]
    assert_scheduled(lab, "vm")
    lab.run("pkill -KILL qemu-system")
    assert_nothing_reserved(lab)


def test_a_start_that_fails_after_the_reservation(lab):
    lab.define("vm", POLICY, guest="missing")
    lab.fails("virsh start vm", 1, "missing.rom")
    assert "admitted: 'vm'" in lab.log()
    assert_nothing_reserved(lab)


@pytest.mark.both_dispatchers
def test_hot_plugged_vcpus_are_admitted_or_the_vm_is_degraded(lab):
    lab.start_vm("vm", POLICY + " background='yes'", vcpus=3, current=1, guest="linux")
    # Unplugging needs the guest's consent, and plugging must not race with its count of the CPUs.
    lab.wait_until(lambda: lab.run("grep progress /var/log/vm.console || true"), 60)
    lab.run("virsh setvcpus vm 2 --live")
    lab.wait_until(lambda: len(lab.promises("vm")) == 2)
    assert [promise.tid for promise in lab.promises("vm")] == lab.vcpu_threads("vm")

    occupants = [lab.run_task(f"--budget 1slot --period 5slots --cores {core}") for core in (2, 3)]
    lab.run("virsh setvcpus vm 3 --live")
    lab.wait_until(lambda: lab.vms()["vm"]["state"] == "degraded")
    assert "largest budget" in lab.tt_vm("status vm")["reason"] and len(lab.promises("vm")) == 2
    third = lab.vcpu_threads("vm")[2]
    assert (lab.thread(third).policy, lab.thread(third).allowed) == (0, "0-1")

    lab.run(f"kill {occupants[0].tid} {occupants[1].tid}")
    lab.wait_until(lambda: lab.vms()["vm"]["state"] == "scheduled")
    assert lab.thread(third).policy == BOUND

    lab.run("virsh setvcpus vm 2 --live")
    lab.wait_until(lambda: lab.tt_vm("status")["nr_tasks"] == 2)
    assert [promise.tid for promise in lab.promises("vm")] == lab.vcpu_threads("vm")


@pytest.mark.class_only
def test_pinning_and_cpuset_rewrites_cost_no_slot(lab):
    lab.start_vm("vm", POLICY + " cores='2'")
    promise, = lab.promises("vm")
    emulator = min(lab.qemu_threads("vm"))
    with lab.tracing(0.06) as recording:
        lab.fails("virsh vcpupin vm 0 1", 1, "Device or resource busy")
        lab.run("virsh vcpupin vm 0 2-3; virsh emulatorpin vm 3")
        lab.wait_until(lambda: lab.thread(emulator).allowed == "0-1")
        lab.run(f"echo 0 >/sys/fs/cgroup$(</proc/{promise.tid}/cpuset)/cpuset.cpus")
    assert_kept(recording.trace, [promise])
    assert lab.vms()["vm"]["state"] == "scheduled"


@pytest.mark.class_only
@pytest.mark.parametrize("pins, usual", [
    # A later libvirt keeps a VM off isolated CPUs by itself.
    ("", [["0-3", "0-3"], ["0-1", "0-1"]]),
    ("<vcpupin vcpu='0' cpuset='1-2'/><iothreadpin iothread='1' cpuset='0,2'/>", [["1-2", "0,2"]])])
def test_a_pin_that_fails_leaves_nothing_behind(lab, pins, usual):
    lab.start_vm("vm", more=f"<iothreads>1</iothreads><cputune>{pins}</cputune>")
    threads = [*lab.vcpu_threads("vm"),
               *(tid for tid, name in lab.qemu_threads("vm").items() if name == "IO iothread1")]
    before = [lab.thread(tid).allowed for tid in threads]
    assert before in usual
    lab.tt_vm("add vm --cores 2 --budget 1ms --period 5ms --io-budget 1ms --io-period 5ms")
    lab.fails("virsh vcpupin vm 0 1", 1, "Device or resource busy")
    lab.fails("virsh iothreadpin vm 1 0", 1, "Device or resource busy")
    lab.tt_vm("remove vm")
    assert [lab.thread(tid).allowed for tid in threads] == before


def test_metadata_changed_on_a_running_vm(lab):
    lab.start_vm("vm")
    # The vCPU is another task's until this job is over.
    lab.tt_vm("submit vm --budget 500ms --deadline 1s")
    set_metadata(lab, POLICY)
    lab.wait_until(lambda: lab.vms().get("vm", {}).get("state") == "scheduled")
    assert_scheduled(lab, "vm")
    promises = lab.promises("vm")

    for attributes, words in (("budget='40'", "has no unit"),
                              ("budget='5ms' period='5ms'", "largest budget")):
        set_metadata(lab, attributes)
        lab.wait_until(lambda: words in lab.vms()["vm"].get("reason", ""))
        assert lab.promises("vm") == promises
    assert "Domain 'vm' is degraded" in lab.run("tt-vm list")

    set_metadata(lab, "budget='1ms' period='5ms'")
    lab.wait_until(lambda: lab.vms()["vm"]["state"] == "scheduled")
    assert lab.promises("vm")[0].budget == 1
    lab.run(f"virsh metadata vm {NAMESPACE} --live --remove")
    assert_nothing_reserved(lab)


def test_update_is_atomic_and_a_refused_one_changes_nothing(lab):
    lab.start_vm("vm", "budget='6ms' period='10ms' deadline='6ms' cores='2'")
    tid = lab.promises("vm")[0].tid
    with lab.tracing() as recording:
        lab.run("sleep 0.035")
        lab.fails("tt-vm update vm --budget 10ms --deadline 10ms", 3, "9ms (9 slots)")
        # Old and new together would not fit.
        first = lab.tt_vm("update vm --budget 7ms --deadline 7ms --offset 2ms")["start"]
        lab.run("sleep 0.045")
        second = lab.tt_vm("update vm --cores 3")["start"]
        lab.run("sleep 0.045")
    trace = recording.trace
    assert_pattern(trace, 2, {tid: "v"}, "vvvvvv....", range(trace.first, first))
    assert_pattern(trace, 2, {tid: "v"}, "..vvvvvvv.", range(first, second))
    assert_pattern(trace, 2, {tid: "v"}, ".", range(second, trace.end))
    assert_pattern(trace, 3, {tid: "v"}, "..vvvvvvv.", range(second, trace.end))
    assert 'budget="7ms"' in lab.run(f"virsh metadata vm {NAMESPACE} --config")

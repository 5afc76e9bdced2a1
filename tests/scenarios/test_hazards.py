"""What admission says of a domain's devices, features and timers."""

import pytest
from host import domain_xml, notes_of
from network import interface_xml

TIMING = "--budget 2ms --period 10ms"
IO = "--io-budget 1ms --io-period 20ms"
DIRECT = "cache='none' io='native'"
QEMU = "xmlns:qemu='http://libvirt.org/schemas/domain/qemu/1.0'"


def disk(target, driver="", bus="virtio", kind="file", more=""):
    source = ("<source protocol='nbd'><host name='storage.invalid'/></source>" if kind == "network"
              else f"<source file='/var/{target}.img'/>")
    return (f"<disk type='{kind}'><driver name='qemu' type='raw' {driver}/>{source}"
            f"<target dev='{target}' bus='{bus}'/>{more}</disk>")


def card(number, model):
    return (f"<interface type='bridge'><source bridge='br0'/><model type='{model}'/>"
            f"<mac address='52:54:00:00:00:0{number}'/></interface>")


def notes(lab, options, features="", **parts):
    xml = domain_xml("vm", **parts).replace("<acpi/>", "<acpi/>" + features)
    lab.run(f"virsh undefine vm &>/dev/null || :; virsh define {lab.put('vm.xml', xml)}")
    return notes_of(lab.tt_vm(f"add vm --dry-run {options}"))


def assert_each_says(said, *expected):
    assert len(said) == len(expected), said
    for note, words in zip(said, expected):
        assert all(word in note for word in words), note


def test_each_device_without_a_guarantee_is_named_with_what_helps(lab):
    devices = "".join([
        disk("vda", f"iothread='1' {DIRECT}"), disk("vdb"), disk("hda", bus="ide"),
        disk("vdc", "iothread='1' io='io_uring'"), disk("vdd", "iothread='1'", kind="network"),
        disk("sda", DIRECT, "scsi"), disk("sdh", DIRECT, "scsi", more="""
            <address type='drive' controller='1' bus='0' target='0' unit='0'/>"""),
        "<controller type='scsi' model='virtio-scsi'><driver iothread='2'/></controller>",
        "<controller type='scsi' index='1' model='virtio-scsi'/>",
        card(1, "virtio"), card(2, "e1000"),
        "<disk device='cdrom'><target dev='hdc' bus='ide'/></disk>",
        "<serial type='dev'><source path='/dev/ttyS1'/><target port='1'/></serial>"])
    parts = {"devices": devices, "more": "<iothreads>4</iothreads>"}
    assert_each_says(
        notes(lab, f"{TIMING} {IO}", **parts),
        ["of disk vdb, disk hda, disk sdh has no", "main loop", "iothread='1'"],
        ["of interface 52:54:00:00:00:02 has no", "virtio with vhost"],
        ["of serial 1 has no"],
        ["of disk vdc has no", "cache='none' and io='native'"],
        ["of disk vdd has no", "another host"],
        ["reserved for iothread 3-4, but no disk uses it"])
    first, *others = notes(lab, TIMING, **parts)
    assert "of disk vda, disk sda, interface 52:54:00:00:00:01 has no" in first
    assert "--io-budget" in first and len(others) == 5


def test_many_devices_are_counted_and_a_policy_can_waive_them(lab):
    devices = "".join(disk(f"vd{letter}") for letter in "abcdefghijk")
    assert_each_says(notes(lab, TIMING, devices=devices), ["disk vdh and 3 more has no"])
    lab.start_vm("quiet", "budget='2ms' period='10ms'", overrides="<tt:io policy='none'/>",
                 devices="<interface type='user'><rom enabled='no'/></interface>")
    assert "no guarantee" not in lab.log()
    lab.start_vm("told", "budget='2ms' period='10ms'",
                 devices="<interface type='user'><rom enabled='no'/></interface>")
    assert "no guarantee" in lab.log()


def test_queues_that_no_vcpu_uses(lab):
    assert_each_says(notes(lab, f"{TIMING} {IO}", devices=interface_xml("<driver queues='3'/>")),
                     ["each of the 3 queues", "queues='1'"])


@pytest.mark.parametrize("features, more, words", [
    ("<kvm><hint-dedicated state='on'/></kvm>", "<cpu mode='host-passthrough'/>",
     [["<hint-dedicated>", "never stopped"]]),
    ("", f"<qemu:commandline {QEMU}><qemu:arg value='-overcommit'/><qemu:arg value='cpu-pm=on'/>"
     "</qemu:commandline>", [["cpu-pm=on"]]),
    ("<hyperv><vapic state='on'/></hyperv>", "",
     [["<relaxed state='on'/>"], ["RTC", "<emulatorsched"]]),
    ("", "<clock offset='utc'><timer name='hpet' present='yes'/></clock>",
     [["HPET", "<emulatorsched"]])])
def test_features_and_timers(lab, features, more, words):
    assert_each_says(notes(lab, TIMING, features, more=more), *words)


def test_the_advice_for_several_vcpus_can_be_followed(lab):
    off = "<pvspinlock state='off'/>"
    assert_each_says(notes(lab, TIMING, off, vcpus=2), ["--gang runs"], ["<pvspinlock"])
    assert not notes(lab, f"{TIMING} --gang", off, vcpus=2)
    advice, = notes(lab, f"{TIMING} --trigger event", vcpus=2)
    assert advice.endswith("only one vCPU, or use --trigger time with --gang")
    assert not notes(lab, f"{TIMING} --trigger event")

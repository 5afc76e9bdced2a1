"""The stock route on Debian's arm64 real-time kernel, with libvirt and a KVM guest."""

import json

import pytest
from checks import assert_kept
from host import BOUND, GUESTS, UNLOAD, Host, schedule_xml

CONSOLE = "/var/log/plc.console"
DOMAIN = f"""<domain type='kvm'><name>plc</name>
    <metadata>{schedule_xml("budget='3ms' deadline='3ms' period='10ms'")}</metadata>
    <memory unit='MiB'>32</memory><cpu mode='host-passthrough'/>
    <features><gic version='3'/></features>
    <os><type arch='aarch64' machine='virt'>hvm</type><kernel>{GUESTS}/arm64.rom</kernel></os>
    <devices><serial type='file'><source path='{CONSOLE}'/></serial>
    <controller type='usb' model='none'/><memballoon model='none'/></devices></domain>"""


@pytest.fixture(scope="module")
def lab():
    host = Host("--arm64", "--exact", "--cpus", "1", "--slot", "1us")
    yield host
    warning = host.new_kernel_warning()
    host.close()
    assert not warning


def test_a_guest_runs_in_its_slots_beside_a_neighbour_and_a_hog(lab):
    def dots():
        return int(lab.run(f"wc -c <{CONSOLE}"))

    assert lab.run("uname -m") == "aarch64" and "PREEMPT_RT" in lab.run("uname -v")
    assert lab.tt_vm("status")["dispatcher"] == "stock"
    lab.run(f"virsh define {lab.put('plc.xml', DOMAIN)}; virsh start plc", 1200)
    vcpu, = lab.promises("plc")
    assert lab.vcpu_threads("plc") == [vcpu.tid] and lab.thread(vcpu.tid).policy == BOUND
    assert "PIT" not in lab.log()
    neighbour = lab.run_task("--budget 2ms --period 7ms")
    lab.fails("tt-vm run --budget 5ms --period 10ms -- true", 3, "booked")
    lab.wait_until(dots)

    before = dots()
    with lab.tracing(pace=1000) as recording:
        lab.run("timeout 0.3 chrt -f 97 spin || :")
    assert_kept(recording.trace, [vcpu, neighbour])
    assert dots() - before >= 0.3 * 300 // 8
    assert lab.vms()["plc"]["vcpus"][0]["interrupts"] > 0

    findings = json.loads(lab.attempt("tt-vm doctor --json").stdout)["findings"]
    assert not [item for item in findings if "amd" in item.get("fix", "")]
    lab.stop_agent()
    lab.run(UNLOAD)
    assert lab.thread(vcpu.tid).policy == 0 and "tt_stock" not in lab.run("cat /proc/modules")

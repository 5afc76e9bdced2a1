"""A whole Debian guest with systemd, under each trigger. Its disk is a copy of the lab's own."""

import re
import subprocess

import pytest
from checks import assert_no_slot_lost
from driver import KERNEL_WARNING
from host import SLOT_PACE, domain_xml
from programs import BUILD, TOP

CONSOLE = "/var/log/debian.console"
DISK = """<disk type='file'><driver name='qemu' type='raw' iothread='1'/>
    <source file='/out/debian.img'/><target dev='vda' bus='virtio'/></disk>"""
# Otherwise it clears its inode tables with writes of 2 MiB. Linux pins such a buffer with
# interrupts off, for 100 us, and this lab has no other CPU on which QEMU could do that.
ROOT = "root=/dev/vda rw rootflags=noinit_itable"
UNIT = """[Service]
Type=simple
StandardOutput=file:/dev/ttyS0
ExecStart=sh -c 'echo state $$(systemctl is-system-running --wait); sleep 1; \
timeout 5 chrt -f 50 /respond; systemctl poweroff'
"""
# The lab's own kernel has neither a firewall nor a virtual console.
MASKED = ("libvirtd.service", "libvirt-guests.service", "getty.target")
# Podman is on the disk for another test, and its services cannot start in this guest.
MASKED += ("podman.service", "podman-restart.service", "podman-auto-update.service")

pytestmark = pytest.mark.both_dispatchers


@pytest.fixture
def host(single_cpu, tmp_path):
    image = single_cpu.out / "debian.img"
    source = subprocess.check_output([TOP / "tests/lab/build-rootfs"], text=True).strip()
    subprocess.run(["cp", "--sparse=always", source, image], check=True)
    (tmp_path / "unit").write_text(UNIT)
    commands = (f"write {BUILD}/guests/respond.cpio.root/init respond\n"
                f"cd /etc/systemd/system\nwrite {tmp_path}/unit respond.service\n")
    subprocess.run(["/sbin/debugfs", "-w", image], check=True, input=commands.encode())
    yield single_cpu
    image.unlink()


@pytest.mark.parametrize("trigger, least_us, most_us",
                         [("event", 2000, 4000), ("time", 7000, 9000)])
def test_it_boots_answers_and_powers_off(host, trigger, least_us, most_us):
    def console():
        return host.run(f"cat {CONSOLE}")

    host.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
    xml = domain_xml(
        "debian", f"trigger='{trigger}' budget='4ms' deadline='4ms' period='10ms'", guest="respond",
        overrides="<tt:io budget='1ms' period='10ms'/>", more="<iothreads>1</iothreads>",
        devices=DISK, cmdline=f"{ROOT} systemd.wants=respond.service "
        + " ".join(f"systemd.mask={unit}" for unit in MASKED))
    xml = re.sub("<initrd>.*</initrd>", "", xml).replace(">128<", ">384<")
    host.run(f"virsh create {host.put('debian.xml', xml)}")
    host.wait_until(lambda: "state " in console(), 1200)
    assert "state running" in console()

    neighbour = host.run_task("--budget 2ms --period 10ms")
    host.wait_until(lambda: "responses" in console(), 120)
    with host.tracing(pace=SLOT_PACE) as recording:
        worst = host.worst_response(CONSOLE, 2)
    print(f"{trigger}: the worst response was {worst} us")
    assert least_us <= worst <= most_us
    assert_no_slot_lost(recording.trace, [neighbour])
    host.run(f"kill {neighbour.tid}")

    host.wait_until(lambda: not host.vms(), 600)
    assert "Power down" in console() and not KERNEL_WARNING.search(console())

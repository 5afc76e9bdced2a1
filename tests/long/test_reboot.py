"""The Debian packages under systemd, from their installation through a reboot to their removal."""

import shutil

import pytest
from checks import assert_owned
from host import BOUND, Host
from programs import BUILD, TOP, output_of


@pytest.fixture
def lab():
    output_of("make", "-C", TOP, "deb", f"KERNEL_BUILD={output_of(TOP / 'tests/lab/build-kernel')}")
    host = Host("--systemd", "--cpus", "2")
    yield host
    warning = host.new_kernel_warning()
    host.close()
    assert not warning


def test_an_autostart_vm_is_in_its_slots_after_a_reboot(lab):
    for name in ("tt-vm", "tt-vm-module"):
        shutil.copy(next((BUILD / "deb").glob(f"{name}_*.deb")), lab.out / f"{name}.deb")
    lab.run("virsh list; dpkg -i /out/tt-vm-module.deb /out/tt-vm.deb", 300)
    assert lab.tt_vm("status")["slot_ns"] == 1000
    # Long slots, since systemd and AppArmor keep the emulator busy.
    lab.run("sed -i s/1us/100ms/ /etc/tt-vm/config.json")
    lab.define("plc", "budget='200ms' deadline='200ms' offset='100ms' period='400ms'")
    lab.run("virsh autostart plc")

    lab.reboot()
    lab.wait_until(lambda: lab.vms().get("plc", {}).get("state") == "scheduled", 200)
    promise, = lab.promises("plc")
    assert [promise.tid] == lab.vcpu_threads("plc") and lab.thread(promise.tid).policy == BOUND
    assert_owned(lab.trace_turns(promise.tid, 8), promise.core, {promise.tid: "p"}, ".pp.")
    user, label, group = lab.run(
        f"stat -c %U /proc/{promise.tid}; cat /proc/{promise.tid}/{{attr/current,cgroup}}"
    ).splitlines()
    assert user == "libvirt-qemu" and label.endswith("(enforce)") and "/machine.slice/" in group
    assert lab.run("cat /proc/$(pgrep -x libvirtd)/attr/current") == "libvirtd (enforce)"
    assert "admitted: 'plc'" in lab.run("journalctl -b -u tt-vmd")
    lab.run("systemctl start user.slice")
    fence, = (finding for finding in lab.json("tt-vm doctor --json")["findings"]
              if "fix" in finding)
    lab.run(fence["fix"])
    assert "fix" not in lab.run("tt-vm doctor")
    in_user_slice = "systemd-run --quiet --wait --pipe --slice user.slice"
    lab.fails(f"{in_user_slice} taskset -c 1 true", 1, "Invalid argument")
    lab.run(f"{in_user_slice} tt-vm run --budget 100ms --period 400ms -- true")

    agent = lab.run("pgrep -x tt-vmd")
    lab.run(f"""prlimit --pid {agent} --as=1
        head -c 30M /dev/zero | socat -u - UNIX:/run/tt-vm/agent.sock || true""")
    lab.wait_until(lambda: lab.attempt("pgrep -x tt-vmd && tt-vm status").returncode == 0, 60)
    assert "out of memory" in lab.run("journalctl -b -u tt-vmd")
    assert lab.run("pgrep -x tt-vmd") != agent

    scrape = "printf 'GET /metrics HTTP/1.1\\r\\n\\r\\n' | socat -t 60 - TCP:127.0.0.1:9775"
    lab.run("systemctl is-enabled --quiet tt-vm-metrics.socket && exit 1; ! ss -Hltn | grep .")
    assert 'vm="plc"' in lab.run(f"systemctl start tt-vm-metrics.socket; {scrape}")

    lab.run("dpkg -r tt-vm tt-vm-module; virsh 'destroy plc; start plc'", 300)
    assert lab.thread(lab.vcpu_threads("plc")[0]).policy == 0
    assert not lab.attempt("pgrep -x tt-vmd; ss -Hltn").stdout
    lab.run("dpkg -P tt-vm; test ! -e /etc/tt-vm; virsh 'destroy plc; start plc'", 300)

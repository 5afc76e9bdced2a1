"""The Debian packages, from their build to a reboot under systemd and their removal."""

import shutil

import pytest
from checks import assert_kept
from driver import wait_until
from host import SCHED_TT
from programs import BUILD, TOP, output_of

pytestmark = pytest.mark.untimed
FOLDER = BUILD / "deb"


@pytest.fixture(scope="module")
def kernel():
    return output_of(TOP / "tests/lab/build-kernel")


@pytest.fixture(scope="module")
def packages(kernel):
    output_of("make", "-C", TOP, "deb", f"KERNEL_BUILD={kernel}")
    return {path.name.partition("_")[0]: path for path in FOLDER.glob("*.deb")}


def test_lintian_has_no_error_or_warning(packages):
    assert {"tt-vm", "tt-vm-dkms", "tt-vm-module"} <= set(packages)
    assert output_of("lintian", "--fail-on", "error,warning", *FOLDER.glob("*.changes")) == ""


def test_dkms_builds_the_module(packages, kernel, tmp_path):
    output_of("dpkg-deb", "-x", packages["tt-vm-dkms"], tmp_path)
    source, = (tmp_path / "usr/src").iterdir()
    (tmp_path / "dkms").mkdir()
    release = output_of("cat", f"{kernel}/include/config/kernel.release")
    output_of("fakeroot", "/usr/sbin/dkms", "build", "/".join(source.name.rsplit("-", 1)), "-k",
              release, "--kernelsourcedir", kernel, "--sourcetree", source.parent,
              "--dkmstree", tmp_path / "dkms")
    module, = (tmp_path / "dkms").rglob("module/ssm.ko")
    assert output_of("/sbin/modinfo", "-F", "vermagic", module).startswith(f"{release} ")


def test_an_autostart_vm_is_in_its_slots_after_a_reboot(packages, boot):
    lab = boot("--systemd", "--cpus", "2")
    for name in ("tt-vm", "tt-vm-module"):
        shutil.copy(packages[name], lab.out / f"{name}.deb")
    lab.run("virsh list; dpkg -i /out/tt-vm-module.deb /out/tt-vm.deb", 300)
    assert lab.tt_vm("status")["slot_ns"] == 3_000_000
    # Long slots, since other tests keep this machine busy.
    lab.run("sed -i s/3ms/100ms/ /etc/tt-vm/config.json")
    lab.define("plc", "budget='200ms' period='300ms'")
    lab.run("virsh autostart plc")

    lab.reboot()
    wait_until(lambda: lab.vms().get("plc", {}).get("state") == "scheduled", 200)
    promise, = lab.promises("plc")
    assert [promise.tid] == lab.vcpu_threads("plc") and lab.thread(promise.tid).policy == SCHED_TT
    assert_kept(lab.trace(4), [promise])
    user, label, group = lab.run(
        f"stat -c %U /proc/{promise.tid}; cat /proc/{promise.tid}/{{attr/current,cgroup}}"
    ).splitlines()
    assert user == "libvirt-qemu" and label.endswith("(enforce)") and "/machine.slice/" in group
    assert lab.run("cat /proc/$(pgrep -x libvirtd)/attr/current") == "libvirtd (enforce)"
    assert "admitted: 'plc'" in lab.run("journalctl -b -u tt-vmd")
    assert "fix" not in lab.run("tt-vm doctor")

    scrape = "printf 'GET /metrics HTTP/1.1\\r\\n\\r\\n' | socat -t 60 - TCP:127.0.0.1:9775"
    lab.run("systemctl is-enabled --quiet tt-vm-metrics.socket && exit 1; ! ss -Hltn | grep .")
    assert 'vm="plc"' in lab.run(f"systemctl start tt-vm-metrics.socket; {scrape}")

    lab.run("dpkg -r tt-vm tt-vm-module; virsh 'destroy plc; start plc'", 300)
    assert lab.thread(lab.vcpu_threads("plc")[0]).policy == 0
    assert not lab.attempt("pgrep -x tt-vmd; ss -Hltn").stdout
    lab.run("dpkg -P tt-vm; test ! -e /etc/tt-vm; virsh 'destroy plc; start plc'", 300)

"""The Debian packages under systemd, from their installation through a reboot to their removal."""

import shutil

import pytest
from checks import assert_owned
from doctor import (GRUB_LINE, HALT_POLL, PARANOIA, WORKQUEUES, complaints, install_irqbalance,
                    install_update_grub)
from host import BOUND, Host
from programs import BUILD, TOP, output_of
from releases import RELEASES, built

SCRAPE = "printf 'GET /metrics HTTP/1.1\\r\\n\\r\\n' | socat -t 60 - TCP:127.0.0.1:9775"
SLICES = "user.slice", "system.slice"


@pytest.fixture(scope="module")
def packages():
    output_of("make", "-C", TOP, "deb", f"KERNEL_BUILD={output_of(TOP / 'tests/lab/build-kernel')}")
    return {name: next((BUILD / "deb").glob(f"{name}_*.deb")) for name in ("tt-vm", "tt-vm-module")}


@pytest.fixture
def lab(request, packages):
    host = Host("--systemd", "--cpus", getattr(request, "param", "2"))
    try:
        for name, path in packages.items():
            shutil.copy(path, host.out / f"{name}.deb")
        host.run("virsh list; dpkg -i /out/tt-vm-module.deb /out/tt-vm.deb", 300)
        yield host
        assert not host.new_kernel_warning()
    finally:
        host.close()


def test_an_autostart_vm_is_in_its_slots_after_a_reboot(lab):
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
    fence, = complaints(lab).values()
    lab.run(fence["fix"])
    assert not complaints(lab)
    in_user_slice = "systemd-run --quiet --wait --pipe --slice user.slice"
    lab.fails(f"{in_user_slice} taskset -c 1 true", 1, "Invalid argument")
    lab.run(f"{in_user_slice} tt-vm run --budget 100ms --period 400ms -- true")

    agent = lab.run("pgrep -x tt-vmd")
    lab.run(f"""prlimit --pid {agent} --as=1
        head -c 30M /dev/zero | socat -u - UNIX:/run/tt-vm/agent.sock || true""")
    lab.wait_until(lambda: lab.attempt("pgrep -x tt-vmd && tt-vm status").returncode == 0, 60)
    assert "out of memory" in lab.run("journalctl -b -u tt-vmd")
    assert lab.run("pgrep -x tt-vmd") != agent

    lab.run("systemctl is-enabled --quiet tt-vm-metrics.socket && exit 1; ! ss -Hltn | grep .")
    assert 'vm="plc"' in lab.run(f"systemctl start tt-vm-metrics.socket; {SCRAPE}")

    lab.run("dpkg -r tt-vm tt-vm-module; virsh 'destroy plc; start plc'", 300)
    assert lab.thread(lab.vcpu_threads("plc")[0]).policy == 0
    assert not lab.attempt("pgrep -x tt-vmd; ss -Hltn").stdout
    lab.run("dpkg -P tt-vm; test ! -e /etc/tt-vm; virsh 'destroy plc; start plc'", 300)


def test_a_kept_vm_comes_back_whatever_else_starts_and_however_late_the_agent_is(lab):
    def states():
        return {name: vm["state"] for name, vm in lab.vms().items()}

    lab.run("sed -i s/1us/100ms/ /etc/tt-vm/config.json")
    lab.define("a-test", "budget='300ms' period='400ms'")
    lab.define("relay", "budget='200ms' deadline='200ms' offset='100ms' period='400ms' keep='yes'")
    lab.run("virsh 'autostart a-test; autostart relay'")
    lab.reboot()
    lab.wait_until(lambda: states() == {"a-test": "absent", "relay": "scheduled"}, 200)
    assert "'relay" in lab.vms()["a-test"]["reason"]
    assert {"absent VMs", "autostart"} <= set(complaints(lab))

    lab.run("tt-vm update a-test --budget 100ms --period 800ms")
    lab.wait_until(lambda: states() == {"a-test": "scheduled", "relay": "scheduled"}, 200)
    agent, promises = lab.run("pgrep -x tt-vmd"), lab.promises("relay")
    lab.run("""sed -i 's/"rearrange"/"profiles": {"p": {"budget": "1s", "period": "9s"}}, &/' \
        /etc/tt-vm/config.json; systemctl reload tt-vmd
        tt-vm run --dry-run --profile p -- true
        sed -i s/100ms/300ms/ /etc/tt-vm/config.json; systemctl reload tt-vmd && exit 1
        sed -i s/300ms/100ms/ /etc/tt-vm/config.json""")
    assert (lab.run("pgrep -x tt-vmd"), lab.promises("relay")) == (agent, promises)

    # These guests cannot shut down, and libvirt-guests would wait for them.
    lab.run("virsh 'destroy a-test; destroy relay'; systemctl disable tt-vmd")
    lab.reboot()
    lab.wait_until(lambda: lab.attempt("journalctl -b -u libvirtd").stdout.count(
        "Failed to autostart") >= 2, 200)
    lab.run("systemctl start tt-vmd")
    lab.wait_until(lambda: states() == {"a-test": "scheduled", "relay": "scheduled"}, 200)
    assert lab.history("reloaded") and lab.history("ended", "a-test/vcpu0")
    promise, = lab.promises("relay")
    assert_owned(lab.trace_turns(promise.tid, 8), promise.core, {promise.tid: "r"}, ".rr.")


def test_the_metrics_socket_listens_after_an_upgrade_if_it_did_before(lab):
    upgrade, socket = "dpkg -i /out/tt-vm.deb", "tt-vm-metrics.socket"
    assert not lab.run(f"{upgrade} >&2; ss -Hltn")
    assert "tt_vm_" in lab.run(f"systemctl start {socket}; {upgrade}; {SCRAPE}")
    lab.run(f"systemctl enable {socket}; dpkg -r tt-vm")
    assert not lab.run("ss -Hltn")
    assert "tt_vm_" in lab.run(f"{upgrade}; {SCRAPE}")


def occupy_the_slices(lab):
    """As a login does. systemd then keeps cpusets on, and Linux will not empty the slices' own."""
    lab.run("systemd-run --slice user.slice --property Delegate=yes sleep infinity")


def slices_that_reach(lab, core):
    return [name for name in SLICES if not lab.attempt(
        f"systemd-run --quiet --wait --slice {name} taskset -c {core} true").returncode]


def files_in_etc(lab):
    return set(lab.run("cd /etc; find systemd; grep -rn . default sysctl.d systemd tt-vm")
               .splitlines())


def settings(lab):
    return lab.run(f"cat {HALT_POLL} {PARANOIA} {WORKQUEUES} {GRUB_LINE}")


@pytest.mark.parametrize("lab", ["3"], indirect=True)
def test_fixes_last_through_a_reboot_and_are_undone_for_good(lab):
    install_update_grub(lab, 'GRUB_CMDLINE_LINUX="quiet isolcpus=2"')
    install_irqbalance(lab)
    lab.run(f"""echo IRQBALANCE_BANNED_CPUS=1 >/etc/default/irqbalance
        systemctl daemon-reload; systemctl enable --now irqbalance
        systemctl set-property system.slice AllowedCPUs=1-2
        echo 1500000 >{HALT_POLL}; echo 2 >{PARANOIA}; echo 7 >{WORKQUEUES}""")
    lab.wait_until(lambda: "interrupts" in complaints(lab), 30)
    # Or it could move another between the doctor's look and its fix.
    lab.run("sleep 1; pkill -STOP -x irqbalance")
    # Before its start, the slice has no cgroup to go by.
    assert "user.slice" in complaints(lab)["fence"]["message"]
    occupy_the_slices(lab)
    files, before = files_in_etc(lab), settings(lab)
    assert {"irqbalance", "fence", "perf", "workqueues", "halt polling"} <= set(complaints(lab))

    lab.run("umask 0; tt-vm doctor --fix --yes")
    fixed_files, fixed = files_in_etc(lab), settings(lab)
    lab.run("tt-vm doctor --fix --yes")
    assert not files_in_etc(lab) ^ fixed_files and settings(lab) == fixed
    assert not lab.run("find /etc/{default,sysctl.d,systemd,tt-vm} ! -type l -perm /022")
    assert lab.run("cat /sys/fs/cgroup/system.slice/cpuset.cpus") == "1"

    lab.reboot()
    occupy_the_slices(lab)
    assert not complaints(lab) and not slices_that_reach(lab, 2) and settings(lab) == fixed
    assert "it moves no interrupt" in lab.run("tt-vm doctor")
    assert "/proc/irq" not in lab.run("tt-vm doctor --undo --yes")
    assert not files_in_etc(lab) ^ files and settings(lab) == before
    assert slices_that_reach(lab, 2) == [*SLICES]

    lab.reboot()
    occupy_the_slices(lab)
    assert slices_that_reach(lab, 2) == [*SLICES] and "irqbalance" in complaints(lab)
    assert lab.run("cat /sys/fs/cgroup/system.slice/cpuset.cpus") == "1-2"
    assert "nothing to undo" in lab.run("tt-vm doctor --undo")


def test_what_a_release_has_fixed_is_undone(lab):
    release, = (release for release in RELEASES if release.name == "eadeb74")
    shutil.copy(built(release) / "build/tt-vm", lab.out / "released")
    install_update_grub(lab)
    lab.run(f"echo 900000000 >{HALT_POLL}; echo 2 >{PARANOIA}")
    occupy_the_slices(lab)
    files, before = files_in_etc(lab), settings(lab)
    # The second time it finds other values, and with these it also changes the command line.
    lab.run(f"""umask 0; /out/released doctor --fix --yes
        echo 800000000 >{HALT_POLL}; echo 3 >/proc/irq/default_smp_affinity
        /out/released doctor --fix --yes""")
    assert not slices_that_reach(lab, 1) and "isolcpus" in lab.run(f"cat {GRUB_LINE}")
    assert "/etc/tt-vm/fixes.sh" in complaints(lab)["permissions"]["message"]
    lab.run("dpkg -i /out/tt-vm.deb")
    assert not lab.run("find /etc/{default,sysctl.d,tt-vm} -type f -perm /022")

    lab.run("tt-vm doctor --undo --yes")
    assert slices_that_reach(lab, 1) == [*SLICES]
    assert not files_in_etc(lab) ^ files and settings(lab) == before

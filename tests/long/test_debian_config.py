"""A kernel from Debian's own real-time config, on a host with SMT and core scheduling."""

import lzma
import os
from pathlib import Path

import pytest
from checks import assert_owned
from host import Host, fixed
from programs import BUILD, TOP, output_of

# The lab has no initial RAM disk, and its scenarios need the last three.
BUILT_IN = ("VIRTIO_PCI VIRTIO_BLK VIRTIO_CONSOLE EXT4_FS NET_9P NET_9P_VIRTIO 9P_FS KVM KVM_AMD "
            "SCHED_CORE PREEMPTIRQ_DELAY_TEST=m").split()


@pytest.fixture(scope="module")
def objects():
    """All that Debian builds in. Its thousands of modules would take hours, and none is loaded."""
    folder = BUILD / "debian-config"
    (folder / "objects").mkdir(parents=True, exist_ok=True)
    packed, = Path(output_of(TOP / "tests/lab/unpack-packages", "linux-config-6.12")).glob(
        "usr/src/*/config.amd64_rt_amd64.xz")
    lines = [line for line in lzma.decompress(packed.read_bytes()).decode().splitlines()
             if not line.endswith("=m")]
    lines += [f"CONFIG_{option}" + ("" if "=" in option else "=y") for option in BUILT_IN]
    (folder / "config").write_text("\n".join(lines) + "\n")
    source = os.environ.get("TT_VM_LINUX", "/usr/src/linux-source-6.12.tar.xz")
    output_of(TOP / "kernel/prepare-tree", source, folder / "source",
              *sorted((TOP / "tests/lab/patches").iterdir()))
    output_of(TOP / "kernel/configure", folder / "source", folder / "objects", folder / "config")
    output_of("make", "-C", folder / "objects", f"-j{os.cpu_count()}", "bzImage", "modules")
    return folder / "objects"


@pytest.fixture
def boot(objects, monkeypatch):
    monkeypatch.setenv("TT_VM_KERNEL", str(objects))
    labs = []
    yield lambda *options: labs.append(Host(*options)) or labs[-1]
    warning = labs[0].new_kernel_warning()
    labs[0].close()
    assert not warning


def test_it_keeps_btf_and_runs_a_vm_in_its_slots(boot):
    lab = boot()
    assert int(lab.run("wc -c </sys/kernel/btf/vmlinux")) > 1e6
    lab.start_vm("vm", "budget='40ms' period='100ms' deadline='40ms' cores='2'")
    vcpu, = lab.vcpu_threads("vm")
    assert_owned(lab.trace_turns(vcpu, 30), 2, {vcpu: "v"}, "vv...")


def test_no_sibling_keeps_a_thread_past_its_turn(boot):
    lab = boot("--smt")
    assert lab.run("cat /sys/devices/system/cpu/cpu2/topology/thread_siblings_list") == "2-3"
    symbols = {lab.run_task(fixed(2, 0, 2, 5)).tid: "a", lab.run_task(fixed(2, 3, 1, 5)).tid: "b"}
    meddler = lab.spawn("meddle cookies 3")
    assert_owned(lab.trace_turns(min(symbols), 200), 2, symbols, "aa.b.")
    assert lab.thread(meddler).state in "RS"

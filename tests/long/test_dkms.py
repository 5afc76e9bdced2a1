"""The README's route on Debian 13, from installing the packages to a VM in its slots.

One host takes three of Debian's kernels in turn, and DKMS has to follow by itself.
"""

import re
import tempfile
from contextlib import closing

import pytest
from checks import assert_kept
from host import BOUND, Host
from programs import TOP, output_of

INSTALL = "apt-get -qq install --no-install-recommends"
# What apt installs for each, and what its release is then like.
KERNELS = [
    ("linux-{image,headers}-rt-amd64 ./build/deb/tt-vm{,-dkms}_*.deb", r"6\.12\..*-rt-amd64"),
    ("linux-{image,headers}-amd64", r"6\.12\..*deb13-amd64"),
    ("-t trixie-backports linux-{image,headers}-rt-amd64", r"(?!6\.12\.).*-rt-amd64"),
]


class Disk:
    def __init__(self, folder):
        self.folder = folder

    def do(self, *arguments):
        return output_of(TOP / "tests/long/debian-host", self.folder, *arguments)

    def kernels(self):
        return set(self.do("run", "linux-version list").split())

    def install_kernel(self, packages, pattern):
        """apt may bring a newer version of another kernel along."""
        before = self.kernels()
        self.do("run", f"{INSTALL} {packages}")
        release, = (name for name in self.kernels() - before if re.fullmatch(pattern, name))
        return release


@pytest.fixture
def disk():
    output_of("make", "-C", TOP, "deb")
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        disk = Disk(folder)
        try:
            disk.do("create")
            disk.do("run", "apt-get -qq update")
            yield disk
        finally:
            disk.do("remove")


def assert_needs_no_export_of_debians(disk, release):
    added = set(disk.do("run", r"""cd /tmp; sed 's/^deb /deb-src /' /etc/apt/sources.list \
            >/etc/apt/sources.list.d/sources.list
        apt-get -qq update; apt-get -qq source --diff-only linux >/dev/null
        tar -xOf linux_*.debian.tar.xz debian/patches |
            sed -n 's/^+EXPORT_[A-Z_]*(\([a-zA-Z0-9_]*\).*/\1/p'""").split())
    needed = set(disk.do("run", f"""for module in ssm tt_stock; do
        modprobe --dump-modversions $(modinfo -k {release} -n $module); done""").split())
    assert "task_work_add" in added and "sched_setattr_nocheck" in needed
    assert not added & needed


def assert_schedules(lab, release):
    assert lab.run("uname -r") == release
    assert "/updates/dkms/" in lab.run("modinfo -n tt_stock")
    status = lab.tt_vm("status")
    assert (status["dispatcher"], status["slot_ns"]) == ("stock", 1000)
    assert status["housekeeping"] == {"budget": 6000, "period": 60_000}
    assert re.search(r"^ok +fair server", lab.run("tt-vm doctor"), re.MULTILINE)
    lab.start_vm("plc", "budget='6ms' period='15ms'")
    lab.wait_until(lambda: lab.vms()["plc"]["state"] == "scheduled")
    promise, = lab.promises("plc")
    assert [promise.tid] == lab.vcpu_threads("plc") and lab.thread(promise.tid).policy == BOUND
    lab.run("install /lab/root/usr/bin/{spin,lab-await-program} /usr/local/bin; lab-trace prepare")
    lab.hogs_on(promise.core, "-o 0", "-f 97")
    assert_kept(lab.trace(0.15), [promise])
    lab.run("pkill -x spin; systemctl stop tt-vmd; modprobe -r ssm")
    assert lab.thread(promise.tid).policy == 0 and "tt_stock" not in lab.run("lsmod")


def boot_and_schedule(disk, release):
    disk.do("pack", release)
    with closing(Host("--installed", disk.folder, "--exact", "--cpus", "2")) as lab:
        assert_schedules(lab, release)
        assert not lab.new_kernel_warning()


def test_a_vm_gets_its_slots_on_each_kernel(disk):
    for packages, pattern in KERNELS:
        release = disk.install_kernel(packages, pattern)
        print(release)
        if packages == KERNELS[0][0]:
            assert_needs_no_export_of_debians(disk, release)
        boot_and_schedule(disk, release)
    disk.do("run", """install -D /dev/null /var/lib/tt-vm/table.json
        apt-get -qq purge tt-vm tt-vm-dkms; test ! -e /var/lib/tt-vm""")
    assert disk.do("run", "find /lib/modules -name 'ssm.ko*' -o -name 'tt_stock.ko*'") == ""

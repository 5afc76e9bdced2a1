"""`make kernel-deb` with the lab's config, which is a whole kernel build."""

import os
import re
import subprocess

from programs import BUILD, TOP, output_of


def assert_grub_prefers(release):
    """GRUB 2.06 asks dpkg which version is the highest, and GRUB 2.12 asks sort."""
    linux = re.match(r"[\d.]+", release)[0]
    for debians in (f"{linux}+{kind}-amd64" for kind in ("deb12", "deb12-rt", "deb13", "deb13-rt")):
        output_of("dpkg", "--compare-versions", release, "gt", debians)
        subprocess.run(["sort", "-Vc"], input=f"{debians}\n{release}\n", text=True, check=True)


def test_the_package_installs_and_its_kernel_schedules(tmp_path):
    config = f"{output_of(TOP / 'tests/lab/build-kernel')}/.config"
    patches = " ".join(map(str, sorted((TOP / "tests/lab/patches").iterdir())))
    output_of("make", "-C", TOP, "kernel-deb", f"CONFIG={config}", f"PATCHES={patches}")
    folder = BUILD / "kernel-deb"
    image, headers = (next(folder.glob(f"linux-{part}-*.deb")) for part in ("image", "headers"))

    # The module is built against the packaged headers, as DKMS would.
    output_of("dpkg-deb", "-x", headers, tmp_path)
    tree, = (tmp_path / "usr/src").iterdir()
    output_of("make", "-C", TOP, "module", f"KERNEL_BUILD={tree}", f"BUILD={tmp_path}")
    (tmp_path / "script").write_text(f"""set -e
        dpkg -i {image.name} >&2; cmp /boot/vmlinuz-$(uname -r) bzImage; uname -r
        until rmmod ssm; do sleep 0.1; done; insmod ssm.ko; until tt-vm status >&2; do sleep 1; done
        tt-vm run --budget 20ms --period 40ms -- cut -d' ' -f39,41 /proc/self/stat""")
    result = subprocess.run(
        [TOP / "tests/lab/run", tmp_path / "script", image, tmp_path / "module/ssm.ko",
         folder / "objects/arch/x86/boot/bzImage"],
        env={**os.environ, "TT_VM_KERNEL": str(folder / "objects")}, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert result.stdout.endswith("+sched-tt\n2 8\n")
    assert_grub_prefers(result.stdout.splitlines()[-2])

"""`tt-vm doctor` in a lab, and what a host needs for the doctor to have something to find."""

import json
import shutil
from contextlib import contextmanager

from programs import TOP, output_of

CPU = "/sys/devices/system/cpu"
HALT_POLL = "/sys/module/kvm/parameters/halt_poll_ns"
PARANOIA = "/proc/sys/kernel/perf_event_paranoid"
WORKQUEUES = "/sys/devices/virtual/workqueue/cpumask"
GRUB_LINE = "/boot/command-line"
UPDATE_GRUB = f"""#!/bin/sh -e
for file in /etc/default/grub /etc/default/grub.d/*.cfg; do [ ! -e $file ] || . $file; done
echo $GRUB_CMDLINE_LINUX $GRUB_CMDLINE_LINUX_DEFAULT >{GRUB_LINE}
"""


def examine(lab, options="", before=""):
    report = json.loads(lab.attempt(f"{before} tt-vm doctor --json {options}").stdout)
    return report, {item["check"]: item for item in report["findings"]}


def complaints(lab, before="", options=""):
    """But for the one that every lab earns, since it boots without managed_irq."""
    return {check: item for check, item in examine(lab, options, before)[1].items()
            if item["level"] != "ok" and check != "managed interrupts"}


@contextmanager
def showing(lab, files):
    """A lab has one command line and one kind of CPU, so these files get other contents."""
    lab.run("\n".join(f"file=$(mktemp); echo '{text}' >$file; mount --bind $file {path}"
                      for path, text in files.items()))
    try:
        yield
    finally:
        lab.run(f"umount {' '.join(files)}")


def install_update_grub(lab, settings=""):
    """The emulator is the lab's boot loader. This one reads the files that GRUB's would."""
    lab.run(f"""install {lab.put('update-grub', UPDATE_GRUB)} /usr/sbin
        install -m 644 {lab.put('grub', settings)} /etc/default; mkdir -p /boot; update-grub""")


def install_irqbalance(lab):
    folder = output_of(TOP / "tests/lab/unpack-packages", "irqbalance")
    shutil.copytree(folder, lab.out / "irqbalance", ignore=shutil.ignore_patterns("share"))
    lab.run("""install /out/irqbalance/usr/sbin/irqbalance /usr/sbin
        find /out/irqbalance -name '*.service' -exec install -m 644 {} /lib/systemd/system ';'""")

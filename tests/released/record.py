"""record.py COMMIT: runs the steps in that release's folder with its own programs, and keeps
what they answer. The lab's kernel and module are the checkout's, so do it as a release is made."""

import json
import lzma
import subprocess
import sys
import tempfile
from pathlib import Path

import releases
from host import Host
from programs import TOP


def write_steps(path, outcomes):
    steps = releases.read_steps(path)
    path.write_text("".join(json.dumps({"run": step["run"], **outcome}) + "\n"
                            for step, outcome in zip(steps, outcomes(steps))))


def record(release):
    (release / "source.tar.xz").write_bytes(lzma.compress(subprocess.check_output(
        ["git", "-C", TOP, "archive", release.name, "Makefile", "ssm/core", "ssm/include",
         "vmm-agent"])))
    tree = releases.built(release)
    write_steps(release / "offline.jsonl", lambda steps: (
        releases.offline_outcome(release, step, build=tree / "build") for step in steps))
    options = releases.options_of(build=tree / "build")
    (release / "options.json").write_text(json.dumps(options, indent=1) + "\n")

    header = tree / "ssm/include/ssm_ioctl.h"
    with tempfile.TemporaryDirectory() as folder:
        layout = releases.evaluate(header, list(releases.ioctl_expressions(header)), Path(folder))
    (release / "ioctl-layout.json").write_text(json.dumps(layout, indent=1) + "\n")

    lab = Host("--exact", "--slot", "1ms")
    try:
        lab.install(tree / "build/tt-vm", tree / "build/tt-vmd")
        write_steps(release / "on-a-host.jsonl",
                    lambda steps: releases.outcomes_on_host(lab, release, steps))
    finally:
        lab.close()


if __name__ == "__main__":
    record(Path(__file__).resolve().parent / sys.argv[1])

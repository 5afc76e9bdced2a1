"""What a release stored and answered, as tests/released keeps it, and how today's may differ."""

import json
import re
import shutil
import subprocess
from pathlib import Path

from programs import TOP, output_of, tt_vm

RELEASES = sorted(path for path in (TOP / "tests/released").iterdir() if path.is_dir())
# These differ from run to run, or are prose. Only their type is promised.
VARYING = {"tid", "task_id", "start", "first_release", "current_slot", "epoch_ns", "slots_given",
           "slots_missed", "late_decisions", "overruns", "expires_in_ms", "time_ms", "message",
           "reason", "notes", "lost_ns", "interrupts", "losses"}
CALL = "call() { socat -t 60 - UNIX:/run/tt-vm/agent.sock <<<\"$1\"; }; cd /out/release"


def built(release):
    """The release's own tree, with its programs in build/."""
    return Path(output_of(TOP / "tests/released/build", release.name))


def differences(then, now, place="the answer"):
    """An answer may gain members, and nothing else."""
    if type(then) is not type(now):
        return [f"{place} was {then!r} and is {now!r}"]
    if place.rpartition(".")[2] in VARYING:
        return []
    if isinstance(then, dict):
        return [difference for key in then for difference in (
            differences(then[key], now[key], f"{place}.{key}") if key in now
            else [f"{place}.{key} is gone"])]
    if isinstance(then, list) and len(then) == len(now):
        return [difference for index, pair in enumerate(zip(then, now))
                for difference in differences(*pair, f"{place}[{index}]")]
    return [] if then == now else [f"{place} was {then!r} and is {now!r}"]


def read_steps(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def outcome(result):
    try:
        return {"status": result.returncode, "output": json.loads(result.stdout)}
    except ValueError:
        return {"status": result.returncode, "output": result.stdout.strip()}


def offline_outcome(release, step, **options):
    return outcome(tt_vm(*step["run"].split(), cwd=release, **options))


def outcomes_on_host(lab, release, steps):
    """Each step is a shell command, which finds the release's files in its folder."""
    shutil.copytree(release, lab.out / "release", dirs_exist_ok=True)
    for step in steps:
        yield outcome(lab.attempt(f"{CALL}\n{step['run']}"))


def options_of(**options):
    commands = re.findall(r"^  ([\w-]+) ", tt_vm("--help", **options).stdout, re.MULTILINE)
    return {command: sorted(set(re.findall(r"^  (--[\w-]+)", tt_vm(command, "--help", **options)
                                           .stdout, re.MULTILINE))) for command in commands}


def ioctl_expressions(header):
    """A C expression for each constant, size and offset of /dev/ssm."""
    text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.DOTALL)
    yield from re.findall(r"^#define (SSM_\w+) \S", text, re.MULTILINE)
    for name, body in re.findall(r"^(struct \w+) {(.*?)}", text, re.MULTILINE | re.DOTALL):
        yield f"sizeof({name})"
        for field in re.findall(r"(\w+)(?:\[\w+\])?;", body):
            yield from (f"offsetof({name}, {field})", f"sizeof((({name} *)0)->{field})")


def evaluate(header, expressions, folder):
    source = "#include <stddef.h>\n#include <stdio.h>\nint main(void) {\n" + "".join(
        f'printf("%lu\\n", (unsigned long)({expression}));\n' for expression in expressions) + "}"
    subprocess.run(["cc", "-include", header, "-x", "c", "-", "-o", folder / "layout"],
                   input=source, text=True, check=True)
    return dict(zip(expressions, map(int, output_of(folder / "layout").split())))


def assert_same_answers(lab, release):
    steps = read_steps(release / "on-a-host.jsonl")
    for step, now in zip(steps, outcomes_on_host(lab, release, steps), strict=True):
        found = differences(step, {"run": step["run"], **now})
        assert not found, f"{step['run']}: {found}"

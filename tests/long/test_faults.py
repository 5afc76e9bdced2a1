"""`make test` bites: it catches each of the deliberate faults, built into a copy of the tree."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from faults import FAULTS
from programs import TOP, output_of


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    tree = tmp_path_factory.mktemp("faults") / "tt-vm"
    output_of("cp", "-a", TOP, tree)
    return tree


def kernel_with(tree, file):
    """Links a copy of the lab's kernel anew. Kbuild prefers a source beside its objects."""
    objects = tree.parent / "objects"
    lab_objects = Path(output_of(TOP / "tests/lab/build-kernel"))
    output_of("rsync", "-a", "--delete", f"{lab_objects}/", objects)
    # objtool is built anew in another folder. Were it newer than the objects, so would they be.
    output_of("make", "-C", objects, "tools/objtool")
    output_of("find", objects / "tools", "-type", "f", "-exec",
              "touch", "-r", lab_objects / "tools/objtool/objtool", "{}", "+")
    output_of("cp", tree / file, objects / file)
    output_of("make", "-C", objects, f"-j{os.cpu_count()}", "bzImage")
    return objects


@contextmanager
def built_in(tree, fault):
    """Yields the environment in which the tree's tests meet the fault."""
    environment = dict(os.environ)
    source = (TOP / fault.file).read_text()
    (tree / fault.file).write_text(source.replace(fault.sound, fault.faulty))
    try:
        if fault.file.startswith("kernel/sched/"):
            environment["TT_VM_KERNEL"] = str(kernel_with(tree, fault.file))
        # The lab builds the rest itself.
        if fault.file.startswith("vmm-agent/"):
            output_of("make", "-C", tree, f"-j{os.cpu_count()}", "all", "thread-sanitized")
        yield environment
    finally:
        (tree / fault.file).write_text(source)


def run_test(tree, test, environment):
    return subprocess.run([sys.executable, "-B", "-m", "pytest", "--exitfirst", test],
                          cwd=tree, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", FAULTS)
def test_it_is_caught(tree, name):
    fault = FAULTS[name]
    with built_in(tree, fault) as environment:
        result = run_test(tree, fault.caught_by, environment)
    assert result.returncode != 0, "the fault went unnoticed"
    assert f"FAILED {fault.caught_by}" in result.stdout, result.stdout + result.stderr
    said = "\n".join(re.findall(r"^[E>] .*", result.stdout, re.MULTILINE))
    assert fault.words in said, said


# Faults that cost a task its time, each with a load of test_verify_agrees.py that shows it.
ROBBERIES = {
    "late-timer": "class-turns", "slow-dispatch": "class-turns", "skipped-turn": "class-turns",
    "wrong-owner": "class-turns", "stock-gate-stays-open": "stock-turns",
    "stock-intruder-gets-no-notice": "stock-turns",
    "stock-intruder-is-not-lowered": "stock-long_call",
    "late-deadline-of-a-sleeper": "class-sleeper", "too-few-lots": "class-many_wake_ups",
    "stock-lock-wait-uses-the-budget": "stock-mutex",
}


@pytest.mark.parametrize("name", ROBBERIES)
def test_verify_catches_it_too(tree, name):
    test = f"tests/long/test_verify_agrees.py::test_on_the_verdict[{ROBBERIES[name]}]"
    with built_in(tree, FAULTS[name]) as environment:
        result = run_test(tree, test, {**environment, "TT_VM_HAS_FAULT": "1"})
    assert result.returncode == 0, result.stdout + result.stderr

"""`make test` bites: it catches each of the deliberate faults, built into a copy of the tree."""

import os
import re
import subprocess
import sys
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


@pytest.mark.parametrize("name", FAULTS)
def test_it_is_caught(tree, name):
    fault, environment = FAULTS[name], dict(os.environ)
    source = (TOP / fault.file).read_text()
    (tree / fault.file).write_text(source.replace(fault.sound, fault.faulty))
    try:
        if fault.file.startswith("kernel/sched/"):
            environment["TT_VM_KERNEL"] = str(kernel_with(tree, fault.file))
        # The lab builds the rest itself.
        if fault.file.startswith("vmm-agent/"):
            output_of("make", "-C", tree, f"-j{os.cpu_count()}", "all", "thread-sanitized")
        result = subprocess.run(
            [sys.executable, "-B", "-m", "pytest", "--exitfirst", fault.caught_by],
            cwd=tree, env=environment, capture_output=True, text=True)
    finally:
        (tree / fault.file).write_text(source)
    assert result.returncode != 0, "the fault went unnoticed"
    assert f"FAILED {fault.caught_by}" in result.stdout, result.stdout + result.stderr
    said = "\n".join(re.findall(r"^[E>] .*", result.stdout, re.MULTILINE))
    assert fault.words in said, said

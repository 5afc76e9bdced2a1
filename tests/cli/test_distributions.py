"""What the scripts do on a distribution that they do not support."""

import os
import subprocess

import pytest
from programs import TOP

OTHERS = {
    "Fedora Linux 42": "ID=fedora\nVERSION_ID=42",
    "Ubuntu 24.04": "ID=ubuntu\nID_LIKE=debian\nVERSION_ID='24.04'",
    "Debian GNU/Linux 11": "ID=debian\nVERSION_ID='11'",
    "Debian GNU/Linux forky/sid": "ID=debian",
}


def run_on(tmp_path, name, *command, **variables):
    (tmp_path / "os-release").write_text(f"PRETTY_NAME='{name}'\n{OTHERS[name]}\n")
    return subprocess.run(
        command, cwd=TOP, capture_output=True, text=True,
        env={**os.environ, "TT_VM_OS_RELEASE": str(tmp_path / "os-release"),
             "TT_VM_NO_INSTALL": "", **variables})


@pytest.mark.parametrize("name, target, package", [
    ("Fedora Linux 42", "demo", "qemu-system-x86"),
    ("Ubuntu 24.04", "test", "python3-pytest"),
    ("Debian GNU/Linux 11", "lint", "shellcheck"),
    ("Debian GNU/Linux forky/sid", "kernel-deb", "linux-source-6.12"),
])
def test_they_say_so_before_anything_else_and_list_what_to_install(tmp_path, name, target, package):
    result = run_on(tmp_path, name, "make", "-s", target)
    assert result.returncode != 0 and result.stdout == ""
    assert result.stderr.startswith("tt-vm's scripts support Debian 12 and 13")
    assert f"this is {name} on" in " ".join(result.stderr.split())
    assert package in result.stderr.split() and "TT_VM_NO_INSTALL=1" in result.stderr


def test_a_user_who_has_installed_it_all_can_go_on(tmp_path):
    result = run_on(tmp_path, "Fedora Linux 42", "scripts/install-deps", "build",
                    TT_VM_NO_INSTALL="1")
    assert (result.returncode, result.stderr) == (0, "")

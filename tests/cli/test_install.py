"""`make install`, and the man pages and completion that it installs."""

import json
import os
import re
import subprocess

import pytest
from programs import BUILD, TOP, output_of, run, tt_vm


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    (root / "etc/tt-vm").mkdir(parents=True)
    (root / "etc/tt-vm/config.json").write_text("mine")
    output_of("make", "-C", TOP, "install", f"DESTDIR={root}", "PREFIX=/opt/tt",
              "KERNEL_BUILD=/nonexistent")
    return root


def test_all_goes_under_the_prefix_and_refers_to_it(root):
    prefix, files = root / "opt/tt", [path for path in root.rglob("*") if path.is_file()]
    assert {str(path.relative_to(root)) for path in files if prefix not in path.parents} == {
        "etc/tt-vm/config.json", "etc/libvirt/hooks/qemu.d/tt-vm",
        "usr/lib/ocf/resource.d/tt-vm/Admission"}
    assert (root / "etc/tt-vm/config.json").read_text() == "mine"
    assert not [path for path in files if b"@PREFIX@" in path.read_bytes()]
    assert "=/opt/tt/sbin/tt-vmd\n" in (prefix / "lib/systemd/system/tt-vmd.service").read_text()
    hook = json.loads((prefix / "share/containers/oci/hooks.d/tt-vm.json").read_text())
    assert os.access(f"{root}{hook['hook']['path']}", os.X_OK)
    default = TOP / "vmm-agent/system/config.json"
    assert run("tt-vmd", "--check", "--config", default).returncode == 0


def test_only_a_new_host_gets_the_config(tmp_path):
    config = tmp_path / "etc/tt-vm/config.json"
    output_of("make", "-C", TOP, "install", f"DESTDIR={tmp_path}")
    assert json.loads(config.read_text())["slot"] == "1us"
    config.unlink()
    output_of("make", "-C", TOP, "install", f"DESTDIR={tmp_path}", "PREFIX=/opt/tt")
    assert not config.exists()


@pytest.mark.parametrize("operation, xml, status", [
    ("prepare", "<domain/>", 0), ("reconnect", "urn:tt-vm:", 0), ("prepare", "urn:tt-vm:", 1)])
def test_a_tt_vm_that_cannot_run_stops_only_a_tt_vms_start(tmp_path, operation, xml, status):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/tt-vm").symlink_to("/bin/false")
    hook = (TOP / "vmm-agent/system/libvirt-qemu-hook").read_text()
    command = ["sh", "-c", hook.replace("@PREFIX@", str(tmp_path)), "hook", "vm", operation]
    assert subprocess.run(command, input=xml, text=True).returncode == status


def test_the_man_page_has_every_command(root):
    page = output_of("man", "--warnings", "-l", root / "opt/tt/share/man/man1/tt-vm.1")
    commands = re.findall(r"^  ([\w-]+) ", tt_vm("--help").stdout, re.MULTILINE)
    assert len(commands) > 15 and all(f"Example: tt-vm {command}" in page for command in commands)


@pytest.mark.parametrize("words, expected", [
    (["t"], "top\ntimeline"), (["add", "--b"], "--budget\n--background"),
    (["add", "p"], "plc\\ \\$\\(id\\)"), (["add", "--budget", ""], ""), (["nonsense", "--"], ""),
])
def test_completion(root, words, expected):
    script = f""". {root}/opt/tt/share/bash-completion/completions/tt-vm
        virsh() {{ printf '%s\\n' 'plc $(id)' relay ''; }}
        COMP_WORDS=(tt-vm "$@") COMP_CWORD=$#
        _tt_vm {BUILD}/tt-vm "${{COMP_WORDS[$#]}}" "${{COMP_WORDS[$# - 1]}}"
        printf '%s\\n' "${{COMPREPLY[@]}}" """
    assert output_of("bash", "-c", script, "-", *words) == expected

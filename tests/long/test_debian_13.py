"""The README's two commands, for an ordinary user with sudo on a new Debian 13."""

import re
import subprocess

from programs import BUILD, TOP

VERSIONS = "qemu-system-x86_64 --version; pkg-config --modversion libvirt | sed 's/^/libvirt /'"


def test_the_demo_and_the_tests_pass():
    log = BUILD / "debian-13.log"
    BUILD.mkdir(exist_ok=True)
    with log.open("w") as output:
        status = subprocess.run(
            [TOP / "tests/long/in-debian", "trixie", f"id -u; make demo; make test; {VERSIONS}"],
            stdin=subprocess.DEVNULL, stdout=output, stderr=output).returncode
    text = log.read_text(errors="replace")
    assert status == 0, text[-8000:]
    assert re.search(r"^1000$", text, re.M) and "Installing through sudo" in text
    assert "Every guest got its budget in every window" in text
    assert re.search(r"^\d{3} passed, 0 failed$", text, re.M)
    assert "QEMU emulator version 10." in text and re.search(r"^libvirt 11\.", text, re.M)
    life_cycle = (TOP / "tests/scenarios/test_life_cycle.py").read_text()
    for name in re.findall(r"^def (test_\w+)", life_cycle, re.M):
        assert f"PASSED tests/scenarios/test_life_cycle.py::{name}" in text

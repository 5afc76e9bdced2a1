"""docs/walkthrough.md is what the commands really print, and bay.xml does what it says."""

import json
import re
import shutil
import textwrap

from network import bridge
from programs import EXAMPLES, TOP

PAGE = TOP / "docs/walkthrough.md"
STEP = re.compile(r"^    \$ (.*)\n((?:\n*    (?!\$ ).*\n)*)", re.MULTILINE)
# IDs, counts and the wait for a first turn differ from run to run. Other times and shares must not.
VARYING = re.compile(r"(?<![\d.])\d+(?!\.?\d|[mu]s|%|Hz)|begins in [\d.]+[mu]s")
# All that verify prints is measured.
MEASURED = re.compile(r"[\d.]+([mu]?s|%)?")


def shape(command, text):
    return (MEASURED if "verify" in command else VARYING).sub("#", text).split()


def test_the_page_shows_what_happens(lab):
    new_install = json.loads((TOP / "vmm-agent/system/config.json").read_text())
    lab.configure(**{"housekeeping": True, **new_install})
    for name in ("plc.xml", "camera.xml"):
        shutil.copy(EXAMPLES / "domains" / name, lab.out)
    steps, wrong = STEP.findall(PAGE.read_text()), []
    assert len(steps) > 10
    for command, shown in steps:
        if "plc.console" in command:
            lab.wait_until(lambda: "progress" in lab.run("cat /var/log/plc.console"), 60)
            lab.run("lab-pace 50")
        if "verify" in command:
            lab.run("lab-pace 5")
        printed = lab.attempt(f"cd /out; exec 2>&1; {command}").stdout.replace("\r", "").strip()
        lab.run("lab-pace")
        if shape(command, printed) != shape(command, shown):
            wrong.append(textwrap.indent(f"$ {command}\n{printed}", "    "))
    assert not wrong, "The page should have:\n" + "\n".join(wrong)
    assert "<h1>Kept" in (lab.out / "report.html").read_text()


def test_the_example_that_answers_packets(lab):
    lab.configure(slot="1us", housekeeping=True)
    with bridge(lab):
        lab.run(f"virsh create {lab.put('bay.xml', (EXAMPLES / 'domains/bay.xml').read_text())}")
        lab.wait_until(lambda: "ready" in lab.run("cat /var/log/bay.console"), 120)
        assert len(lab.run("ask echo 10.9.0.2 100").split()) > 5
        bay = lab.vms()["bay"]
    assert [task["budget"] for task in bay["vcpus"] + bay["io"]] == [700, 400]

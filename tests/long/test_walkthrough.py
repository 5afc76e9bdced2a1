"""docs/walkthrough.md is what the commands really print."""

import re
import shutil
import textwrap

from programs import EXAMPLES, TOP

PAGE = TOP / "docs/walkthrough.md"
STEP = re.compile(r"^    \$ (.*)\n((?:\n*    (?!\$ ).*\n)*)", re.MULTILINE)
# Slot numbers, IDs, counts and losses differ from run to run. Times and shares must not.
VARYING = re.compile(r"(?<![\d.])\d+(?!\.?\d|ms|%)|[\d.]+us|\d+\.\d+ms")


def shape(text):
    return VARYING.sub("#", text).split()


def test_the_page_shows_what_happens(lab):
    for name in ("plc.xml", "camera.xml"):
        shutil.copy(EXAMPLES / "domains" / name, lab.out)
    steps, wrong = STEP.findall(PAGE.read_text()), []
    assert len(steps) > 10
    for command, shown in steps:
        if "plc.console" in command:
            lab.wait_until(lambda: "progress" in lab.run("cat /var/log/plc.console"), 60)
            lab.run("lab-pace 50")
        printed = lab.attempt(f"cd /out; exec 2>&1; {command}").stdout.replace("\r", "").strip()
        lab.run("lab-pace")
        if shape(printed) != shape(shown):
            wrong.append(textwrap.indent(f"$ {command}\n{printed}", "    "))
    assert not wrong, "The page should have:\n" + "\n".join(wrong)

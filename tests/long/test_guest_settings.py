"""The settings that docs/guest-settings.md gives, taken from that page."""

import re
from xml.etree import ElementTree

import pytest
from guest_timers import CONSOLE, one_of_each, ticking_xml
from host import SLOT_PACE, domain_xml
from programs import TOP

SECTIONS = dict(re.findall(r"^#+ (.*)\n((?:[^#\n].*\n|\n)*)",
                           (TOP / "docs/guest-settings.md").read_text(), re.M))

pytestmark = pytest.mark.both_dispatchers


def define(lab, xml, *sections):
    domain = ElementTree.fromstring(xml)
    for section in "Every guest", *sections:
        text = "".join(re.findall(r"^    .*", SECTIONS[section], re.M))
        settings = ElementTree.fromstring(f"<domain>{text}</domain>")
        assert len(settings)
        for element in settings:
            present = domain.find(element.tag)
            if present is None:
                domain.append(element)
            else:
                present.extend(element)
    lab.run(f"virsh define {lab.put('guest.xml', ElementTree.tostring(domain, 'unicode'))}")


def test_linux_answers_within_its_deadline(single_cpu):
    lab, console = single_cpu, "/var/log/linux.console"
    lab.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
    define(lab, domain_xml("linux", guest="respond"), "Linux")
    lab.run("virsh start linux")
    lab.wait_until(lambda: "responses" in lab.run(f"cat {console}"), 300)
    assert not lab.tt_vm("add linux --trigger event --budget 4ms --deadline 4ms "
                         "--period 10ms").get("notes")
    lab.run_task("--budget 4ms --period 10ms")
    with lab.paced(SLOT_PACE):
        assert 2000 <= lab.worst_response(console, 2) <= 4000


def test_an_rtos_gets_the_ticks_of_its_pit(lab):
    xml = re.sub("<cputune>.*</cputune>", "", ticking_xml())
    define(lab, xml, *["An RTOS on a stock kernel"] * lab.stock)
    lab.run("echo 0 >/proc/sys/kernel/timer_migration; virsh start ticks")
    notes = lab.tt_vm("add ticks --budget 6ms --deadline 6ms --period 10ms").get("notes", [])
    lab.wait_until(lambda: lab.run(f"cat {CONSOLE}"))
    waits = one_of_each(lab)
    lab.run("echo 1 >/proc/sys/kernel/timer_migration")
    assert waits["pit"] <= 1250 and not [note for note in notes if "PIT" in note]


def test_windows_earns_no_note(lab):
    define(lab, domain_xml("windows"),
           "Windows on a stock kernel" if lab.stock else "Windows with SCHED_TT")
    assert not lab.tt_vm("add windows --dry-run --budget 5ms --period 10ms").get("notes")

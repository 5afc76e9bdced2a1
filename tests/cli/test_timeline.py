"""The picture of a workload file."""

import json
import os
import pty
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest
from programs import EXAMPLES, SANITIZED, simulate, succeed, tt_vm, workload

SVG = "{http://www.w3.org/2000/svg}"
NASTY = "</title>&\x1b[2J'é\uffff" + "x" * 100
DOCUMENT = workload(
    [{"name": "a", "budget": 2, "period": 10, "offset": 1, "deadline": 4},
     {"name": NASTY, "budget": 3, "period": 10, "deadline": 8}],
    [{"at": 12, "job": {"name": "j", "budget": 1, "deadline": 6}}, {"at": 20, "remove": "a"}])


def test_tasks_windows_and_spare_capacity():
    text = tt_vm("timeline", "-", "--slots", 30, stdin=json.dumps(DOCUMENT)).stdout
    assert [line.rstrip() for line in text.splitlines()[1:7]] == [
        "  slot      0         10        20",
        "  core 1    BAABB.....BAABBC....BBB.......",
        "    spare   ||2  |0 |2||2  |0 |2||2  |0 |2",
        "    A        AA--      AA--",
        "    B       B--BB---  B--BB---  BBB-----",
        "    C                   [--C--",
    ]
    assert "\x1b" not in text and "</title>&\\x1b[2J'é" in text


def test_json_is_the_simulators_timeline():
    drawn = succeed("timeline", DOCUMENT, "--json", "--slots", 30)
    assert drawn["cores"] == [{"core": 1, "planned": simulate(DOCUMENT, 30)["timeline"]["1"]}]


def test_svg_keeps_names_as_text_and_has_each_turn():
    svg = ElementTree.fromstring(
        tt_vm("timeline", "-", "--svg", "--slots", 10, stdin=json.dumps(DOCUMENT)).stdout)
    boxes = [(rect.get("class"), int(rect.get("width")) // 12, rect.findtext(f"{SVG}title"))
             for rect in svg.iter(f"{SVG}rect") if rect.get("class")]
    name = NASTY.replace("\x1b", "\\x1b").replace("\uffff", "\\xef\\xbf\\xbf")
    assert boxes[:3] == [("turn", 1, name), ("turn", 2, "a"), ("turn", 2, name)]
    assert [width for kind, width, _ in boxes if kind == "window"] == [4, 8]


def on_a_terminal(**environment):
    ours, theirs = pty.openpty()
    subprocess.run([SANITIZED / "tt-vm", "timeline", EXAMPLES / "workloads/events.json", "--slots",
                    "20"], stdout=theirs, env={"TERM": "xterm", **environment}, check=True)
    text = os.read(ours, 65536).decode()
    os.close(theirs)
    os.close(ours)
    return text


def test_colour_is_only_for_a_terminal_that_wants_it():
    assert "\x1b[" in on_a_terminal()
    assert "\x1b" not in on_a_terminal(NO_COLOR="1") + on_a_terminal(TERM="dumb")


@pytest.mark.parametrize("letter, fit", [("制", 12), ("e\u0301", 24), ("é", 24)])
def test_a_name_is_cut_by_the_columns_that_it_takes(letter, fit):
    document = workload([{"name": letter * 40, "budget": 1, "period": 5}])
    text = subprocess.run([SANITIZED / "tt-vm", "timeline", "-"], input=json.dumps(document),
                          encoding="utf-8", capture_output=True, env={"COLUMNS": "30"}).stdout
    assert f"  A  {letter * fit}~" in text.splitlines()


@pytest.mark.parametrize("columns", [30, 45, 200])
def test_it_fits_the_terminals_width(columns):
    text = subprocess.run([SANITIZED / "tt-vm", "timeline", "-", "--slots", "400"], text=True,
                          input=json.dumps(DOCUMENT), capture_output=True,
                          env={"COLUMNS": str(columns)}).stdout
    rows = [line[12:] for line in text.splitlines() if line.startswith("  core")]
    assert columns - 10 < max(map(len, text.splitlines())) <= columns
    assert len("".join(rows)) == 400

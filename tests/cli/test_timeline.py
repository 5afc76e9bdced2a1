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
        "  time      0ms       30ms      60ms",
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
    assert boxes[:3] == [("turn", 1, f"{name}: 3ms from 0ms"), ("turn", 2, "a: 6ms from 3ms"),
                         ("turn", 2, f"{name}: 6ms from 9ms")]
    assert [width for kind, width, _ in boxes if kind == "window"] == [4, 8]


def on_a_terminal(**environment):
    ours, theirs = pty.openpty()
    subprocess.run([SANITIZED / "tt-vm", "timeline", EXAMPLES / "workloads/events.json", "--for",
                    "20ms"], stdout=theirs, env={"TERM": "xterm", **environment}, check=True)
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


FINE = workload([
    {"name": "long", "budget": "30ms", "period": "50ms"},
    {"name": "short", "budget": "20us", "period": "25ms", "offset": "10.5ms", "deadline": "2ms"},
], slot="1us")


def drawn(document, *options):
    result = tt_vm("timeline", "-", *options, stdin=json.dumps(document))
    assert result.returncode == 0, result.stderr
    return result.stdout


def rows(document, *options):
    return [line.rstrip() for line in drawn(document, *options).split("\n\n")[0].splitlines()]


def test_a_long_picture_is_scaled_and_its_short_turns_still_show():
    assert rows(FINE) == [
        "Timeline, 1ms a column:",
        "  time      0ms       10ms      20ms      30ms      40ms",
        "  core 1    AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAa....b..............",
        "    A       AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAa-------------------",
        "    B                 b--                      b--",
    ]


def test_zooming_in():
    assert rows(FINE, "--from", "10.45ms", "--for", "100us") == [
        "Timeline, 2us a column:",
        "  time      10.45ms   10.47ms   10.49ms   10.51ms   10.53ms",
        "  core 1    AAAAAAAAAAAAAAAAAAAAAAAAABBBBBBBBBBAAAAAAAAAAAAAAA",
        "    A       AAAAAAAAAAAAAAAAAAAAAAAAA----------AAAAAAAAAAAAAAA",
        "    B                                BBBBBBBBBB---------------",
    ]
    core, = succeed("timeline", FINE, "--from", "35ms", "--for", "1ms", "--turns")["cores"]
    assert core["planned_turns"] == [{"task": "short", "start_ns": 35500000, "end_ns": 35520000}]


def test_small_letters_are_names_once_the_capitals_are_used_up():
    tasks = [{"name": f"t{n}", "budget": 20, "period": 5000} for n in range(27)]
    text = drawn(workload(tasks, slot="1us"))
    assert "\n    B       B---" in text and "  a  t26\n" in text and "small letter" not in text


def boxes(svg, style):
    return [rect for rect in svg.iter(f"{SVG}rect") if style in rect.get("class", "").split()]


def test_svg_has_a_ruler_in_times_and_short_turns_on_top():
    svg = ElementTree.fromstring(drawn(FINE, "--svg"))
    assert int(svg.get("width")) < 1300
    assert [text.text for text in svg.iter(f"{SVG}text") if text.get("class") == "time"] == [
        f"{ms}ms" for ms in range(0, 50, 5)]
    band = [(rect.findtext(f"{SVG}title"), float(rect.get("width")))
            for rect in boxes(svg, "turn")[:4]]
    assert band == [("long: 10.5ms from 0ms", 210), ("long: 19.5ms from 10.52ms", 390),
                    ("short: 20us from 10.5ms", 1), ("short: 20us from 35.5ms", 1)]


def test_svg_of_a_hundred_thousand_turns_stays_small():
    document = workload([{"name": "a", "budget": 20, "period": 100}], slot="1us")
    svg = ElementTree.fromstring(drawn(document, "--svg", "--for", "10s"))
    assert 1900 < len(boxes(svg, "turn")) < 2100 and 900 < len(boxes(svg, "window")) < 1100


def test_svg_paints_a_widened_turn_over_its_narrow_neighbours():
    document = workload([{"name": "a", "budget": 20, "period": 200},
                         {"name": "b", "budget": "1ms", "period": "50ms"}], slot="1us")
    svg = ElementTree.fromstring(drawn(document, "--svg"))
    assert "".join(rect.findtext(f"{SVG}title")[0] for rect in boxes(svg, "turn")[:8]) == "bbbbbbaa"


def test_windows_follow_a_rate():
    document = workload([{"name": "a", "budget": 1, "period": "300Hz", "offset": 1, "deadline": 2}],
                        slot="1ms")
    assert rows(document, "--for", "20ms")[-1] == "    A        A- A- A-  A- A- A-"

"""The page of `tt-vm verify --html`, as a real browser shows it."""

import html
import json
import os
import re
import shlex

from fine_time import use_short_slots
from host import NO_PIT
from programs import output_of
from verifying import stall, verify

PROGRAM = "</title></svg><script>document.title='run'</script><img src=x> &amp; \"ü\""
VM = "<i onclick='x'>&lt;"
# The page allows no script, so one that has it in a frame does the looking.
PROBE = """<!DOCTYPE html><iframe src="report.html" width="%d" height="800"></iframe><pre></pre>
<script>onload = () => {
    const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
    const box = element => element.getBoundingClientRect();
    const within = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1
                             && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
    document.querySelector("pre").textContent = JSON.stringify({
        title: page.title,
        text: page.body.innerText,
        colour: frames[0].getComputedStyle(all("header")[0]).borderLeftColor,
        headings: all("h2").map(heading => heading.innerText),
        rows: all(".figures tr").map(row => [...row.cells].map(cell => cell.textContent)),
        turns: all(".turn title").map(title => title.textContent),
        foreign: all("script, img, i, link, iframe, [src], [href], [onclick]").length,
        bars: all(".plot").map(plot => [...plot.querySelectorAll("rect")]
            .filter(bar => box(bar).width > 1 && box(bar).height > 1).length),
        orange: all(".plot .bad").length,
        cut: all(".plot *:not(title)").filter(part => !within(box(part), box(part.closest("svg"))))
            .map(part => part.outerHTML),
        scrolls: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    });
}</script>"""


def look_at(folder, profile, width):
    (folder / "probe.html").write_text(PROBE % width)
    shown = output_of(
        "timeout", "120", "chromium", "--headless", "--disable-gpu", "--disable-quic",
        "--no-first-run", "--disable-background-networking", "--disable-component-update",
        "--disable-sync", "--allow-file-access-from-files", f"--user-data-dir={profile}",
        *["--no-sandbox"] * (os.geteuid() == 0), "--dump-dom", f"file://{folder}/probe.html")
    return json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", shown, re.S)[1]))


def test_the_page_leads_with_the_verdict_and_names_stay_text(single_cpu, tmp_path):
    lab = single_cpu
    use_short_slots(lab)
    lab.define(html.escape(VM), "trigger='event' budget='2ms' deadline='4ms' period='10ms'",
               guest="halt", more=NO_PIT)
    lab.run(f"virsh start {shlex.quote(VM)}")
    lab.run_task(f"--name {shlex.quote(PROGRAM)} --budget 2ms --period 10ms")
    lab.run("sleep 0.2; yes old | head -n 99999 >/out/report.html || :")
    colours = set()
    for verdict, width, meanwhile in [("kept", 400, ":"),
                                      ("broken", 1200, f"nap 0.2; {stall(0, 25)}")]:
        report = verify(lab, "--for 500ms --html /out/report.html", meanwhile)
        page = look_at(lab.out, tmp_path, width)
        assert report.verdict == verdict and page["text"].startswith(report.summary)
        assert page["title"].startswith("Timing report") and not page["foreign"]
        assert page["headings"] == ["Plots", "Policies", "Timetable", "tt-vm", "Kernel", "Hardware",
                                    "The doctor's findings"]
        assert [row[:4] for row in page["rows"][1:]] == [
            [name, verdict, str(report.tasks[name].periods), str(report.tasks[name].short_periods)]
            for name in (f"{VM}/vcpu0", PROGRAM)]
        assert any(turn.startswith(PROGRAM) for turn in page["turns"])
        assert len(page["bars"]) == 6 and all(page["bars"])
        assert bool(page["orange"]) == (verdict == "broken")
        assert not page["cut"] and not page["scrolls"]
        for words in (lab.run("uname -r"), "QEMU", "2ms on core 0, in every 10ms", "ssm is loaded",
                      "50us for each turn"):
            assert words in page["text"]
        assert "old\nold" not in (lab.out / "report.html").read_text()
        colours.add(page["colour"])
    assert len(colours) == 2

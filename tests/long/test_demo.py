"""`make demo`, as a user starts it."""

import re
import subprocess

import pytest
from programs import BUILD, TOP


@pytest.mark.parametrize("kernel, dispatcher", [("", "SCHED_TT"), ("stock", "stock kernel")])
def test_the_demo(kernel, dispatcher):
    result = subprocess.run(["make", "-C", TOP, "demo", f"KERNEL={kernel}"], capture_output=True,
                            text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(f"Dispatcher: +{dispatcher}", result.stdout)
    for words in ("Domain 'camera' is admitted", "refused: domain 'archive'", "progress: cpu 0"):
        assert words in result.stdout
    rows = re.findall(r"^  (\w+) +\d +\d+ .s +([\d.]+) ms +\d+ +[\d.]+ ms +([\d.]+)% +\d+ us$",
                      result.stdout, re.MULTILINE)
    assert [row[:2] for row in rows] == [
        ("plc", "10"), ("drive", "3.333"), ("camera", "33.33"), ("plc", "10")]
    assert all(98 < float(received) < 102 for *_, received in rows)
    assert re.search(r"core 3 .*h.*D", result.stdout)
    assert re.search(r"core 2 .*P.*RRR.*P", result.stdout)
    assert 2000 < int(re.search(r"in (\d+) us at worst", result.stdout)[1]) <= 5000
    assert "drive/vcpu0: 600us from" in (BUILD / "demo-timeline.svg").read_text()

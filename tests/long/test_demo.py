"""`make demo`, as a user starts it."""

import re
import subprocess

import pytest
from programs import TOP


@pytest.mark.parametrize("kernel, dispatcher", [("", "SCHED_TT"), ("stock", "stock kernel")])
def test_the_demo(kernel, dispatcher):
    result = subprocess.run(["make", "-C", TOP, "demo", f"KERNEL={kernel}"], capture_output=True,
                            text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(f"Dispatcher: +{dispatcher}", result.stdout)
    for words in ("Domain 'camera' is admitted", "refused: domain 'archive'", "progress: cpu 0"):
        assert words in result.stdout
    rows = re.findall(r"^  (\w+) +\d +\d+/10 +\d+ +(\d+) +(\d+) +[\d.]+% +\d+ us$", result.stdout,
                      re.MULTILINE)
    assert [row[0] for row in rows] == ["plc", "drive", "camera", "plc"]
    assert all(int(promised) == int(received) > 0 for _, promised, received in rows)
    assert re.search(r"core 3 .*DD.*h", result.stdout)
    assert re.search(r"core 2 .*P.*RR.*P", result.stdout)
    assert 2000 < int(re.search(r"in (\d+) us at worst", result.stdout)[1]) <= 6000

"""tt-vm-window, on a process's slots. test_guest_windows.py runs its library in real guests."""

import json
import shutil

from host import SLOT_NS, fixed
from programs import BUILD


def test_it_prints_each_window_or_says_that_there_is_none(single_cpu):
    lab = single_cpu
    shutil.copy(BUILD / "guest/tt-vm-window", lab.out)
    lab.run("cp /out/tt-vm-window /tmp")
    with lab.paced():
        lines = lab.run(f"tt-vm run {fixed(0, 2, 3, 10)} -- /tmp/tt-vm-window 20 >/tmp/lines\n"
                        "cat /tmp/lines").splitlines()
    windows, epoch_ns = list(map(json.loads, lines)), lab.tt_vm("status")["epoch_ns"]
    assert len(windows) == 20
    for window in windows:
        assert 0 <= (window["opened_ns"] - epoch_ns) % (10 * SLOT_NS) - 2 * SLOT_NS < 50_000
        assert 0 < 3 * SLOT_NS - window["length_ns"] < 100_000
        assert abs(window["period_ns"] - 10 * SLOT_NS) < 20_000 and window["skipped"] == 0

    lab.fails("/tmp/tt-vm-window 0", 2, "a count from 1")
    lab.run("echo stopped >/sys/kernel/ssm/state")
    lab.fails("/tmp/tt-vm-window", 1, "no fixed window")

"""This machine's own kernel stands for a user's that lacks the patches."""

import json
import os

import pytest
from programs import EXAMPLES, run, tt_vm


@pytest.fixture(autouse=True)
def kernel_without_sched_tt():
    try:
        os.sched_get_priority_max(8)
    except OSError:
        return
    pytest.skip("this machine's kernel has SCHED_TT")


@pytest.mark.parametrize("line", [
    "status", "list", "add vm --budget 6ms --period 30ms", "remove vm",
    "run --budget 3ms --period 9ms -- echo ran", f"load {EXAMPLES}/workloads/events.json",
])
def test_commands_say_that_the_kernel_lacks_sched_tt(line):
    result = tt_vm(*line.split())
    assert (result.returncode, result.stdout) == (1, "")
    assert f"this kernel ({os.uname().release}) has no SCHED_TT" in result.stderr


def test_the_agent_says_so_and_does_not_start():
    result = run("tt-vmd", "--config", EXAMPLES / "host/config.json")
    assert result.returncode == 1 and "has no SCHED_TT" in result.stderr


def test_the_doctor_is_of_use_here_too():
    result = tt_vm("doctor", "--json")
    report = json.loads(result.stdout)
    findings = {finding["check"]: finding for finding in report["findings"]}
    assert result.returncode == 1 and "tt-vm-dkms" in findings["module"]["fix"]
    assert report["dispatcher"] == "stock" and "SCHED_FIFO 98" in findings["dispatcher"]["message"]
    assert {"module", "hook", "halt polling", "isolcpus", "SMT", "C-states"} <= set(findings)
    assert all("fix" in finding for finding in findings.values() if finding["level"] != "ok")

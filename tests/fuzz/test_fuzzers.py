"""Replays corpus/, which keeps every finding, then fuzzes on. TT_VM_FUZZ_RUNS sets how long."""

import os
import subprocess
from pathlib import Path

import pytest
from programs import BUILD, EXAMPLES, TOP

SEEDS = {
    "workload": [EXAMPLES / "workloads", EXAMPLES / "host", TOP / "tests/vectors"],
    "domain": [EXAMPLES / "domains"],
    "request": [],
    "ioctl": [],
    "gang": [],
    "kubelet": [],
}


@pytest.mark.parametrize("name", SEEDS)
def test_fuzzer(tmp_path, name):
    runs = os.environ.get("TT_VM_FUZZ_RUNS", "20000")
    kept = Path(__file__).parent.glob(f"corpus/{name}")
    result = subprocess.run(
        [BUILD / "fuzzing/fuzz" / name, "-seed=1", f"-runs={runs}", "-max_len=2048", "-timeout=60",
         f"-artifact_prefix={BUILD}/", tmp_path, *kept, *SEEDS[name]],
        capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stderr[-6000:]
    assert f"Done {runs} runs" in result.stderr

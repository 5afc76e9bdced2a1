"""Runs the cmocka programs, which `make sanitized` builds with ASan and UBSan."""

import subprocess
from pathlib import Path

import pytest
from programs import SANITIZED


@pytest.mark.parametrize("name", sorted(p.stem for p in Path(__file__).parent.glob("test_*.c")))
def test_core(name):
    result = subprocess.run([SANITIZED / "unit" / name], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "[  PASSED  ]" in result.stderr

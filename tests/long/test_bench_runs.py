"""`make bench` runs in the lab."""

import json

from programs import BUILD, TOP, output_of


def test_the_dispatch_benchmark_writes_its_figures():
    output_of("make", "-C", TOP, "bench", "BENCH=--only dispatch")
    figures = json.loads((BUILD / "bench.json").read_text())
    assert set(figures["dispatch"]) == {"tt", "fifo", "rr", "deadline", "userspace"}
    assert all(0 < row["p50"] <= row["p99"] <= row["max"] for row in figures["dispatch"].values())
    assert figures["breakdown"]["one_core"]["dispatches"] > 400
    assert "<svg" in (BUILD / "bench/dispatch.svg").read_text()

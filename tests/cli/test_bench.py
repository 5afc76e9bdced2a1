"""The benchmark runs, and what callgrind counts of the core stays within its targets."""

import json

import native
from programs import BUILD, TOP, output_of


def test_the_dispatch_benchmark_writes_its_figures():
    output_of("make", "-C", TOP, "bench", "BENCH=--only dispatch")
    figures = json.loads((BUILD / "bench.json").read_text())
    assert set(figures["dispatch"]) == {"tt", "fifo", "rr", "deadline", "userspace"}
    assert all(0 < row["p50"] <= row["p99"] <= row["max"] for row in figures["dispatch"].values())
    assert figures["breakdown"]["one_core"]["dispatches"] > 400
    assert "<svg" in (BUILD / "bench/dispatch.svg").read_text()


def test_the_step_is_cheap_on_average_and_at_worst():
    output_of("make", "-C", TOP, "bench-tools")
    assert native.instructions_per_core(3) <= 150
    worst = native.worst_step(1000)
    assert 10 * worst["ssm"] <= worst["textbook"]

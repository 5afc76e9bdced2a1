"""What callgrind counts of the core stays within its targets."""

import native
from programs import TOP, output_of


def test_the_step_is_cheap_on_average_and_at_worst():
    output_of("make", "-C", TOP, "bench-tools")
    assert native.instructions_per_core(3) <= 150
    # The worst step decides four turns at once, so that the next boundaries need decide none.
    worst = native.worst_step(1000, "at_once")
    assert 8 * worst["ssm"] <= worst["textbook"]
    worst = native.worst_step(1000, "borrowing")
    assert 3 * worst["ssm"] <= worst["textbook"]

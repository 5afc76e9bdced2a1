"""The debug kernel under random, concurrent operations. TT_VM_TORTURE sets how many."""

import os
import re

from checks import assert_kept
from host import fixed

ALLOCATIONS = "cat /sys/kernel/debug/slab/kmalloc-*/alloc_traces"


def test_torture_leaves_no_warning_hang_or_leak(boot):
    operations = int(os.environ.get("TT_VM_TORTURE", 3000))
    lab = boot("--debug")
    lab.stop_agent()
    lab.run("pkill -x libvirtd")
    output = lab.run(f"torture {os.environ.get('TT_VM_SEED', 1)} {operations}", 120 + operations / 20)
    print(output)
    counts = {name: (int(tried), int(done)) for name, tried, done in map(str.split, output.splitlines())}
    assert sum(tried for tried, _ in counts.values()) >= operations
    assert all(done for _, done in counts.values())

    lab.run("rmmod ssm")
    assert "#8" not in lab.run("ps -eLo cls")
    # SLUB names the caller of each live allocation; one from unloaded code has only an address.
    assert not re.findall(r"0xffffffff[a-c].*|.*\[ssm\]", lab.run(ALLOCATIONS))
    assert lab.run("awk '/debug_locks/ {print $2}' /proc/lockdep_stats") == "1"

    lab.run("modprobe ssm")
    lab.start_agent()
    promise = lab.run_task(fixed(2, 0, 2, 5))
    assert "[ssm]" in lab.run(ALLOCATIONS)
    assert_kept(lab.trace(1), [promise], punctual=False)

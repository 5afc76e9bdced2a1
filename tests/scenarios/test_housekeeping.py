"""The host stays alive, whatever is booked and whatever wants the rest."""

import statistics

import pytest
from checks import assert_kept
from host import DEADLINE_HOG, fixed
from slot_trace import whole_periods


def test_the_host_lives_with_the_tt_cores_fully_booked_and_hogs_after_the_rest(lab):
    # Priority 1 is that of the kernel's own real-time threads.
    hogs = {2: lab.hogs_on(2, DEADLINE_HOG, "-f 99"), 3: lab.hogs_on(3, "-f 99", "-f 1", "-f 1")}
    promises = [lab.run_task(f"--budget 19slots --period 20slots --cores {core} --background")
                for core in hogs]
    lab.fails("tt-vm run --budget 1slot --period 1000slots -- true", 3, "is 0ms (0 slots)")
    with lab.tracing(3) as recording:
        # Each of these waits for a kernel thread or a process on every core.
        assert lab.seconds("echo 1 >/proc/sys/vm/stat_refresh; echo 3 >/proc/sys/vm/drop_caches; "
                           "taskset -c 2 true & taskset -c 3 true; wait $!") < 20
        lab.start_vm("ordinary")
    assert_kept(recording.trace, promises)
    for core, tids in hogs.items():
        assert all(recording.trace.time_on(tid, core) for tid in tids)

    assert lab.run("virsh domstate ordinary") == "running"
    # Even to exit, a thread has to run.
    lab.run(f"kill {' '.join(str(tid) for tids in hogs.values() for tid in tids)}\n"
            "while (($(pgrep -xc -r R spin) > 2)); do sleep 0.1; done", 20)


@pytest.mark.parametrize("manager", ["central", "local"])
def test_priorities_hold_in_every_slot_but_housekeepings(lab, manager):
    lab.configure(manager=manager, housekeeping={"budget": 2, "period": 10})
    # On core 2 a task ends its job at once, and leaves a long turn of nobody's.
    lab.run_task(fixed(2, 0, 1, 30), "control-loop 9999 0")
    hogs = {core: lab.hogs_on(core, "-f 99", "-f 50") for core in (2, 3)}
    trace = lab.trace(2)
    for core, (high, low) in hogs.items():
        shares, others = [], []
        for period in whole_periods(10, trace.between()):
            # A slot that the emulator has half slept through is made up for with another.
            if any(trace.stalled(core, n) or trace.slots[core][n].start
                   > trace.boundary(n) + trace.slot_ns / 2 for n in period):
                continue
            free = [trace.slots[core][n] for n in period if core == 3 or n % 30]
            shares.append(sum(slot.share(low) for slot in free[:2]) / 2)
            others += free[2:]
        assert len(shares) >= 4 and min(shares) > 0 and 0.25 < statistics.median(shares) < 0.6
        assert statistics.mean(slot.share(low) for slot in others) < 0.01
        assert statistics.median(slot.share(high) for slot in others) > 0.95


def test_without_housekeeping_priorities_hold_in_every_slot(lab):
    lab.configure(housekeeping=False)
    with lab.tracing() as recording:
        high, low = lab.hogs_on(3, "-f 99", "-f 50")
        lab.run(f"lab-trace mark began; sleep 1; lab-trace mark ended; kill {high} {low}")
    trace = recording.trace
    span = trace.marks["began"], trace.marks["ended"]
    assert trace.time_on(low, 3, *span) == 0 and trace.time_on(high, 3, *span) > 0.5e9

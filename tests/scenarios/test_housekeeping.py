"""The host stays alive, whatever is booked and whatever wants the rest."""

import pytest
from checks import assert_kept
from host import DEADLINE_HOG, fixed
from judge import LIMIT_NS
from slot_trace import whole_periods


def test_the_host_lives_with_the_tt_cores_fully_booked_and_hogs_after_the_rest(lab):
    # Priority 1 is that of the kernel's own real-time threads.
    hogs = {2: lab.hogs_on(2, DEADLINE_HOG, "-f 99"), 3: lab.hogs_on(3, "-f 99", "-f 1", "-f 1")}
    promises = [lab.run_task(f"--budget 19slots --period 20slots --cores {core} --background")
                for core in hogs]
    lab.fails("tt-vm run --budget 1slot --period 1000slots -- true", 3, "accepted is 0,")
    with lab.tracing(0.06) as recording:
        # Each of these waits for a kernel thread or a process on every core.
        lab.run("echo 1 >/proc/sys/vm/stat_refresh; taskset -c 2 true & taskset -c 3 true; wait $!")
    assert_kept(recording.trace, promises)
    lab.run("echo 2 >/proc/sys/vm/drop_caches")
    lab.start_vm("ordinary")
    for core, tids in hogs.items():
        assert all(recording.trace.time_on(tid, core) for tid in tids)

    assert lab.run("virsh domstate ordinary") == "running"
    # Even to exit, a thread has to run.
    lab.run(f"kill {' '.join(str(tid) for tids in hogs.values() for tid in tids)}\n"
            "while (($(pgrep -xc -r R spin) > 2)); do sleep 0.02; done")


@pytest.mark.parametrize("manager", ["central", "local"])
@pytest.mark.class_only
def test_priorities_hold_in_every_slot_but_housekeepings(lab, manager):
    lab.configure(manager=manager, housekeeping={"budget": 2, "period": 10})
    # On core 2 a task ends its job at once, and leaves a long turn of nobody's.
    lab.run_task(fixed(2, 0, 1, 30), "control-loop 9999 0")
    hogs = {core: lab.hogs_on(core, "-f 99", "-f 50") for core in (2, 3)}
    trace = lab.trace(0.1)
    for core, (high, low) in hogs.items():
        periods = whole_periods(10, trace.between())
        assert len(periods) >= 8
        for period in periods:
            first, second, *others = (n for n in period if core == 3 or n % 30)
            assert 0.6 < trace.share(low, core, first) + trace.share(low, core, second) < 1.1
            assert sum(trace.ran(low, core, n) for n in others) < LIMIT_NS
            assert all(trace.ran(high, core, n) > trace.slot_ns - LIMIT_NS for n in others)


@pytest.mark.stock_only
def test_a_real_time_thread_keeps_the_last_quarter_however_often_its_priority_changes(lab):
    lab.configure(housekeeping={"budget": 2, "period": 10})
    hog, = lab.hogs_on(2, "-f 50")
    with lab.tracing() as recording:
        lab.run(f"rise within-fifo {hog} 0 10000 3")
    trace = recording.trace
    shares = [trace.share(hog, 2, first) + trace.share(hog, 2, second)
              for first, second, *_ in whole_periods(10, trace.between())]
    assert len(shares) >= 2 and all(0.4 < share < 0.6 for share in shares)


def test_without_housekeeping_priorities_hold_in_every_slot(lab):
    lab.configure(housekeeping=False)
    with lab.tracing() as recording:
        high, low = lab.hogs_on(3, "-f 99", "-f 50")
        lab.run(f"lab-trace mark began; sleep 0.05; lab-trace mark ended; kill {high} {low}")
    trace = recording.trace
    span = trace.marks["began"], trace.marks["ended"]
    assert trace.time_on(low, 3, *span) == 0 and trace.time_on(high, 3, *span) > 49e6

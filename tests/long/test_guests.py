"""Real Linux guests over several seconds, and QEMU's big lock."""

import re
import statistics

import pytest
from checks import assert_kept, assert_no_slot_lost
from driver import KERNEL_WARNING
from host import SLOT_PACE, fixed, notes_of
from slot_trace import whole_periods

AWAIT_STEP = "until (($(grep -c 'step {} .* us' /var/log/smp.console) == 2)); do sleep 0.05; done"

pytestmark = pytest.mark.both_dispatchers


def progress(lab, name):
    console = lab.run(f"cat /var/log/{name}.console")
    assert not KERNEL_WARNING.search(console) and "stall" not in console
    return [tuple(map(int, line)) for line in
            re.findall(r"progress: cpu (\d) step (\d+) ran (\d+)% longest gap (\d+)", console)]


def test_an_smp_linux_guest_in_a_gang_sees_its_share_and_no_stall(lab):
    lab.define("smp", "budget='6ms' period='10ms' gang='yes'", vcpus=2, guest="linux",
               cmdline="batch=18")
    lab.run("virsh start --paused smp")
    lab.hogs()
    lab.run(f"lab-pace {SLOT_PACE}; virsh resume smp; {AWAIT_STEP.format(1)}")
    # Past the 3 seconds after which the guest would report a soft lockup or an RCU stall.
    with lab.tracing(pace=SLOT_PACE) as recording:
        lab.run("sleep 0.01; lab-trace mark quiet; sleep 2.6; lab-trace mark done")
        lab.run(AWAIT_STEP.format(18) + "; sleep 0.02")
    trace = recording.trace
    assert_no_slot_lost(trace, lab.promises("smp"), trace.between("quiet", "done"))
    assert_kept(lab.trace(), lab.promises("smp"))
    # One vCPU's printing, after the first step and the last, takes the other's time.
    steps = [step for step in progress(lab, "smp") if 4 < step[1] < 18]
    assert len(steps) == 26
    for _, _, share, gap_us in steps:
        assert 57 <= share <= 61 and 3800 <= gap_us <= 4500, steps
    assert [vcpu["overruns"] for vcpu in lab.vms()["smp"]["vcpus"]] == [0, 0]


def test_background_lets_a_guest_with_a_small_budget_boot_quickly(lab):
    neighbour = lab.run_task(fixed(2, 0, 1, 10))
    with lab.tracing(pace=SLOT_PACE) as recording:
        # On its 0.1% alone, the boot would take many minutes.
        lab.start_vm("small", "budget='1ms' period='1s' cores='2' background='yes'", guest="linux",
                     cmdline="batch=999")
        lab.wait_until(lambda: progress(lab, "small"), 10)
    assert_no_slot_lost(recording.trace, [neighbour])
    assert notes_of(lab.tt_vm("update small --no-background")) == [
        "a vCPU may stand still for 1.998s between its slots; its guest may report stalls"]
    shorter = lab.tt_vm("update small --period 10ms --budget 3ms")
    assert "stalls" not in str(shorter.get("notes"))
    lab.await_slot(shorter["start"])
    assert_kept(lab.trace(), [neighbour, *lab.promises("small")])


def test_a_vcpu_parked_with_qemus_big_lock_delays_only_its_own_vm(lab):
    neighbour = lab.run_task(fixed(2, 6, 3, 10))
    lab.start_vm("io", "budget='2ms' period='10ms' deadline='2ms' cores='2'", 2, guest="port-io",
                 overrides="<tt:vcpu id='1' offset='5ms' cores='3'/>")
    promises = lab.promises("io")

    def lost_turns(label):
        """The first slot of each turn that a vCPU slept through."""
        waits = [lab.seconds("virsh qemu-monitor-command io --hmp info status") for _ in range(3)]
        trace = lab.trace(0.21)
        assert_kept(trace, [neighbour])
        turns = [(p.window(period.start).start,
                  sum(trace.share(p.tid, p.core, n) for n in p.window(period.start)) / 2)
                 for p in lab.promises("io")
                 for period in whole_periods(10, trace.between())]
        lost = [start for start, share in turns if share < 0.1]
        print(f"{label}: vCPUs used {statistics.mean(share for _, share in turns):.0%} of their "
              f"slots and lost {len(lost)} of {len(turns)} turns; a monitor command took "
              f"at most {max(waits):.2f} s")
        return lost

    assert [promise.offset for promise in promises] == [0, 5]
    lost = lost_turns("apart")
    # The one that has the lock uses its own next turn, 5 slots later.
    assert lost and not [start for start in lost if start + 5 in lost]
    lab.run("tt-vm remove io")
    assert "--gang" in lab.tt_vm("add io --budget 2ms --period 10ms --dry-run")["notes"][0]
    assert not notes_of(lab.tt_vm("add io --budget 2ms --period 10ms --gang"))
    assert len(lost_turns("gang")) <= 4

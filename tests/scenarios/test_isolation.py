"""A victim VM beside hostile neighbours."""

from checks import assert_kept, assert_no_slot_lost
from host import DEADLINE_HOG, fixed

RESIDENT = "<memoryBacking><locked/></memoryBacking>"


def test_a_victim_misses_no_slot_whatever_shares_its_core(lab):
    lab.start_vm("victim", "budget='8ms' period='20ms' cores='2'", more=RESIDENT)
    lab.start_vm("greedy", "budget='4ms' period='20ms' cores='2' background='yes'", more=RESIDENT)
    victim = lab.promises("victim")
    overrunner = lab.run_task("--budget 4slots --period 20slots --cores 2 --reports-completion")
    lab.tt_vm("update greedy --no-background")
    lab.run("sleep 0.04")
    promises = [*victim, *lab.promises("greedy"), overrunner]

    def assert_harmless(attack, evidence):
        before = int(lab.run(evidence))
        with lab.tracing(0.02) as recording:
            lab.run(attack)
        assert int(lab.run(evidence)) > before
        assert_kept(recording.trace, promises)

    assert_harmless("timeout 0.3 taskset -c 0-3 bash -c 'for c in 0 1 2 2 2 2; do "
                    "while :; do taskset -c $c true; done & done; wait' || true",
                    "awk '/^processes/ {print int($2 / 50)}' /proc/stat")
    faults = [lab.thread(promise.tid).major_faults for promise in promises]
    # Nearly all free memory is declared a reserve, so reading the disk has to reclaim.
    assert_harmless("""reserve=$(</proc/sys/vm/min_free_kbytes)
        sync; echo 1 >/proc/sys/vm/drop_caches
        free=$(awk '/MemFree/ {print $2}' /proc/meminfo)
        echo $((free * 4 / 5)) >/proc/sys/vm/min_free_kbytes
        taskset -c 1 dd if=/dev/vda of=/dev/null bs=1M count=32
        taskset -c 2 dd if=/dev/vda of=/dev/null bs=1M count=4 skip=32
        echo $reserve >/proc/sys/vm/min_free_kbytes""",
                    "awk '{print int($1 / 1e5)}' /proc/$(pgrep kswapd0)/schedstat")
    assert [lab.thread(promise.tid).major_faults for promise in promises] == faults
    hogs = lab.hogs_on(2, DEADLINE_HOG, "-f 99")
    assert [lab.thread(tid).policy for tid in hogs] == [6, 1]
    trace = lab.trace(0.1)
    assert_kept(trace, promises)
    assert all(trace.time_on(tid, 2) for tid in hogs)


def test_a_halted_guest_polls_only_in_its_own_slots_and_has_no_overrun(lab):
    neighbour = lab.run_task(fixed(2, 2, 2, 5))
    lab.start_vm("idle", "budget='2ms' period='5ms' deadline='2ms' cores='2'", guest="halt")
    idle, = lab.promises("idle")
    settings = "/sys/module/kvm/parameters/halt_poll_ns{,_grow_start}"
    limit, start = lab.run(f"cat {settings}").split()
    trace = lab.trace()
    assert 0 < trace.time_on(idle.tid, 2) < 0.2 * len(trace.between()) * trace.slot_ns
    try:
        lab.run(f"echo 1000000000 | tee {settings}; sleep 0.02")
        trace = lab.trace()
        # On a stock kernel a vCPU that wakes between its turns runs for a moment, to be parked.
        assert_kept(trace, [neighbour] if lab.stock else [idle, neighbour])
        assert_no_slot_lost(trace, [idle])
    finally:
        lab.run(f"set -- {settings}; echo {limit} >$1; echo {start} >$2")
    assert lab.vms()["idle"]["vcpus"][0]["overruns"] == 0

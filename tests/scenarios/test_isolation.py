"""A victim VM beside hostile neighbours."""

from checks import assert_kept
from driver import wait_until


def test_a_victim_misses_no_slot_whatever_shares_its_core(lab):
    lab.start_vm("victim", "budget='40ms' period='100ms' cores='2'")
    lab.start_vm("greedy", "budget='20ms' period='100ms' cores='2' background='yes'")
    victim = lab.promises("victim")
    overrunner = lab.run_task("--budget 1slot --period 5slots --cores 2 --reports-completion")
    lab.tt_vm("update greedy --no-background")
    lab.run("sleep 0.2")
    promises = [*victim, *lab.promises("greedy"), overrunner]

    def assert_harmless(attack, evidence):
        with lab.tracing(2) as recording:
            before = int(lab.run(evidence))
            lab.run(attack)
        assert int(lab.run(evidence)) > before
        assert_kept(recording.trace, promises)

    assert_harmless("timeout 3 taskset -c 0-3 bash -c 'for c in 0 1 2 2 2 2; do "
                    "while :; do taskset -c $c true; done & done; wait' || true",
                    "awk '/^processes/ {print int($2 / 50)}' /proc/stat")
    # Nearly all free memory is declared a reserve, so reading the disk has to reclaim.
    assert_harmless("""reserve=$(</proc/sys/vm/min_free_kbytes)
        sync; echo 1 >/proc/sys/vm/drop_caches
        free=$(awk '/MemFree/ {print $2}' /proc/meminfo)
        echo $(((free - 100000) * 4 / 5)) >/proc/sys/vm/min_free_kbytes
        timeout 3 taskset -c 1 cat /dev/vda >/dev/null || true
        timeout 2 taskset -c 2 cat /dev/vda >/dev/null || true
        echo $reserve >/proc/sys/vm/min_free_kbytes""",
                    "awk '{print int($1 / 20e6)}' /proc/$(pgrep kswapd0)/schedstat")
    # One after the other: the FIFO hog would starve the first while that is an ordinary thread.
    assert_harmless("""echo -1 >/proc/sys/kernel/sched_rt_runtime_us
        taskset -c 2 chrt -d -T 50000000 -P 100000000 0 spin & deadline=$!
        until [[ $(</proc/$deadline/comm) == spin ]]; do sleep 0.05; done; sleep 0.3
        chrt -f 99 taskset -c 2 spin & fifo=$!; sleep 2
        awk '$41 == 1 || $41 == 6' /proc/{$deadline,$fifo}/stat >/tmp/hogs
        kill $fifo $deadline; wait $fifo $deadline || true""",
                    "touch /tmp/hogs; echo $(($(wc -l </tmp/hogs) / 2))")


def test_the_host_lives_with_the_tt_cores_fully_booked(lab):
    promises = [lab.run_task(f"--budget 19slots --period 20slots --cores {core} --background")
                for core in (2, 3)]
    lab.fails("tt-vm run --budget 1slot --period 1000slots -- true", 3, "is 0ms (0 slots)")
    # Should the host hang, the console then shows who waits for what.
    lab.spawn("sh -c 'sleep 60 && dmesg -n 7 && echo t >/proc/sysrq-trigger'")
    with lab.tracing(3) as recording:
        # Each of these waits for a kernel thread or a process on every core.
        assert lab.seconds("echo 1 >/proc/sys/vm/stat_refresh; echo 3 >/proc/sys/vm/drop_caches; "
                           "taskset -c 2 true; taskset -c 3 true") < 20
        lab.start_vm("ordinary")
    assert_kept(recording.trace, promises)
    wait_until(lambda: lab.run("virsh domstate ordinary") == "running")

"""The debug kernel under random, concurrent operations. TT_VM_TORTURE sets how many."""

import os

from host import SCHED_TT, UNLOAD


def test_torture_leaves_no_warning_hang_or_leak(debug_kernel):
    seed = os.environ.get("TT_VM_SEED", 1)
    operations = int(os.environ.get("TT_VM_TORTURE", 1500))
    lab = debug_kernel
    lab.stop_agent()
    # Linux 6.12 miscounts deadline bandwidth across hot-plug, and would then refuse most unplugs.
    lab.run("echo -1 >/proc/sys/kernel/sched_rt_runtime_us")
    # So that the timers of sleepers stay on their cores, where they are held.
    lab.run("echo 0 >/proc/sys/kernel/timer_migration")
    # The torturers are real-time threads, and on this kernel one hard admission can take half a
    # minute. RCU and its timers have to get past them meanwhile, and Linux 6.12 gives no fair
    # server to a CPU that comes online as late as the lab's do.
    lab.run("""for name in ksoftirqd/{0,1} rcuc/{0,1} rcub/0 rcu_preempt; do
        pid=$(pgrep -x $name); chrt -fp 99 $pid; done""")
    lab.run("sysctl kernel.{panic_on_warn,panic_on_rcu_stall,hung_task_panic}=1 kernel.printk=7 "
            "kernel.panic_print=64")
    output = lab.run(f"torture {seed} {operations}", 900 + operations / 20)
    print(output)
    rows = [line.split() for line in output.splitlines()]
    assert sum(int(tried) for _, tried, _ in rows) >= operations
    assert [name for name, _, succeeded in rows if succeeded == "0"] == []

    assert lab.run("cat /sys/devices/system/cpu/online") == "0-3"

    # The kernel knows the module's allocations, and warns of any that outlive it.
    assert "[ssm]" in lab.run("cat /proc/allocinfo")
    lab.run(UNLOAD)
    assert not {f"#{SCHED_TT}", "98"} & set(lab.run("ps -eLo cls,rtprio").split())
    assert "tt_stock" not in lab.run("cat /proc/modules")
    assert lab.run("awk '/debug_locks/ {print $2}' /proc/lockdep_stats") == "1"

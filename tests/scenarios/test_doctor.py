"""What `tt-vm doctor` must not overlook, and what it must not advise."""

from doctor import CPU, WORKQUEUES, complaints, examine, showing
from host import NAMESPACE

LOCKUP_DETECTOR = "/proc/sys/kernel/watchdog_cpumask"


def test_work_that_the_kernel_may_put_on_a_tt_core_is_found_and_moved(lab):
    lab.run(f"echo 7 >{WORKQUEUES}; echo 0-1,3 >{LOCKUP_DETECTOR}")
    found = complaints(lab)
    lab.run(f"{found['workqueues']['fix']}; {found['lockup detector']['fix']}")
    assert lab.run(f"cat {WORKQUEUES} {LOCKUP_DETECTOR}").split() == ["3", "0-1"]


def test_an_interrupt_that_is_about_to_move_to_a_tt_core_is_found(lab):
    """Nothing raises this one, so it stays where it is, whatever its setting."""
    now = int(lab.run("cat /proc/irq/9/effective_affinity_list"))
    lab.run(f"echo {1 - now},2 >/proc/irq/9/smp_affinity_list")
    fix = complaints(lab)["interrupts"]["fix"]
    assert lab.run(f"{fix}; cat /proc/irq/9/smp_affinity_list") == "0-1"


def test_the_command_line_is_read_as_linux_reads_it(lab):
    """The lab's disk has managed interrupts, and Linux would watch the TSC of such a CPU."""
    for line, wanted in (
            ("isolcpus=2-3 tsc=reliable", {"managed interrupts"}),
            ("isolcpus=3 isolcpus=managed_irq,domain,2-3 tsc=nowatchdog", {"managed interrupts"}),
            ("isolcpus=2-3 isolcpus=managed_irq,2-N -- tsc=reliable", {"clocksource"})):
        with showing(lab, {"/proc/cmdline": line, "/proc/cpuinfo": "flags : tsc constant_tsc"}):
            report, found = examine(lab)
        assert {check for check in ("managed interrupts", "clocksource")
                if found[check]["level"] != "ok"} == wanted
        assert report["command_line"].endswith("tsc=nowatchdog") == ("clocksource" in wanted)


def test_temperatures_that_are_read_on_a_tt_core_are_closed_to_users(lab):
    """The emulator has no sensors, so the lab gets the files of coretemp."""
    sensors = "/sys/devices/platform/coretemp.0/hwmon"
    lab.run(f"""mount -t tmpfs tmpfs /sys/devices/platform; mkdir -p {sensors}/hwmon3
        touch {sensors}/hwmon3/temp{{1..5}}_{{label,input,crit_alarm}}""")
    try:
        assert lab.run(f"cat {CPU}/cpu[23]/topology/core_id").split() == ["2", "3"]
        fix = complaints(lab)["CPU registers"]["fix"]
        closed = lab.run(f"cd {sensors}; mv hwmon3 hwmon4; {fix}; "
                         "find . -type f ! -perm -o=r -printf '%f\\n' | sort")
        assert closed.split() == [f"temp{n}_{it}" for n in (4, 5) for it in ("crit_alarm", "input")]
    finally:
        lab.run("umount /sys/devices/platform")


def test_a_degraded_vm_is_never_sent_off_the_tt_cores(lab):
    lab.start_vm("vm", more="<cputune><vcpupin vcpu='0' cpuset='2'/></cputune>", guest="halt")
    lab.run(f"""virsh metadata vm {NAMESPACE} --live --key tt \\
        --set "<schedule budget='5ms' period='5ms'/>" """)
    lab.wait_until(lambda: lab.vms().get("vm", {}).get("state") == "degraded")
    found = complaints(lab)
    assert "taskset" not in str(found) and "cpuset=" not in str(found)
    assert "degraded" in lab.run(found["degraded VMs"]["fix"])
    lab.stop_agent()
    assert complaints(lab)["ordinary VMs"]["fix"].startswith("systemctl start tt-vmd")

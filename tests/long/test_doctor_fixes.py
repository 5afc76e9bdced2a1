"""`tt-vm doctor --fix` and `--undo`. test_reboot.py has them under systemd."""

import pytest
from doctor import (CPU, GRUB_LINE, HALT_POLL, PARANOIA, complaints, examine, install_irqbalance,
                    install_update_grub, showing)
from host import NOBODY, Host

IRQ = "/proc/irq/4/smp_affinity_list"
SETTINGS = f"{HALT_POLL} {IRQ} {PARANOIA}"
MADE = "/etc/default/grub.d/tt-vm.cfg /etc/sysctl.d/tt-vm.conf /etc/tt-vm/*fixes.sh"
FIX, UNDO = "tt-vm doctor --cores 1-3 --fix", "tt-vm doctor --undo --yes"
CLOCKSOURCE = "/sys/devices/system/clocksource/clocksource0/current_clocksource"


def set_values(lab, values):
    lab.run("\n".join(f"echo {new} >{path}" for new, path in zip(values, SETTINGS.split())))


def state(lab):
    return lab.run(f"cat {SETTINGS}; ls {MADE} 2>/dev/null || :").split()


@pytest.fixture
def untuned(lab):
    usual = lab.run(f"cat {SETTINGS}").split()
    install_update_grub(lab)
    set_values(lab, ["1500000", "1", "2"])
    yield lab
    lab.attempt(UNDO)
    set_values(lab, usual)
    lab.run(f"rm -rf /usr/sbin/update-grub /etc/default/grub /etc/tuned {MADE}")


def test_fix_shows_asks_lasts_and_is_undone(untuned):
    lab, before = untuned, state(untuned)
    for answer in ("</dev/null", "<<<n"):
        shown = lab.fails(f"{FIX} {answer}", 1, "Go ahead?", "nothing has changed").stdout
    lab.fails(f"{NOBODY} {FIX} --yes", 1, "run this as root")
    assert f"echo 200000 >{HALT_POLL}" in shown and state(lab) == before

    assert "Reboot for" in lab.run(f"{FIX} <<<y")
    assert state(lab)[:3] == ["200000", "0", "3"] and len(state(lab)) == 7
    assert "nohz_full=1-3" in lab.run(f"cat {GRUB_LINE}")
    lab.run(f"echo 999999 >{HALT_POLL}; sh /etc/tt-vm/fixes.sh")
    assert state(lab)[0] == "200000"

    lab.run(UNDO)
    assert state(lab) == before and "nothing to undo" in lab.run("tt-vm doctor --undo")


def test_a_repeated_fix_adds_nothing_and_keeps_the_first_values(untuned):
    lab, before = untuned, state(untuned)
    first = lab.run(f"{FIX} --yes >&2; cat {MADE} | sort")
    set_values(lab, ["7000000", "1-2", "1"])
    assert lab.run(f"{FIX} --yes >&2; cat {MADE} | sort") == first
    lab.run(UNDO)
    assert state(lab) == before


def test_nothing_that_a_fix_writes_is_open_to_others(untuned):
    untuned.run(f"""rm -rf /etc/default/grub.d; umask 0; touch /etc/tt-vm/fixes.sh.partial
        touch /etc/sysctl.d/tt-vm.conf; {FIX} --yes""")
    assert untuned.run(f"stat -c %a /etc/default/grub.d {MADE}").split() == ["755"] + ["644"] * 4


def test_only_one_doctor_changes_the_host_at_a_time(untuned):
    untuned.run(f"mkfifo /tmp/answer; {FIX} <>/tmp/answer &>/tmp/asked &\n"
                "until grep -q 'Go ahead' /tmp/asked; do sleep 0.01; done")
    untuned.fails(f"{FIX} --yes", 1, "another 'tt-vm doctor'")
    untuned.run("pkill -x tt-vm")


@pytest.mark.parametrize("obstacle", ["mount --bind -o ro /tmp/stuck", "mount --bind /dev/null"],
                         ids=["refused", "ignored"])
def test_undo_goes_on_after_a_failure_and_keeps_only_that_for_later(untuned, obstacle):
    lab, before = untuned, state(untuned)
    lab.run(f"echo 1 >/proc/irq/9/smp_affinity_list; {FIX} --yes; echo 0 >/tmp/stuck\n"
            f"{obstacle} {IRQ}")
    try:
        result = lab.fails(UNDO, 1, f"did not work: echo 1 >{IRQ}")
        assert "Done" not in result.stdout
        assert lab.run("cat /proc/irq/9/smp_affinity_list") == "1"
    finally:
        lab.run(f"umount {IRQ}")
    assert state(lab) == [before[0], "0", before[2], "/etc/tt-vm/undo-fixes.sh"]
    assert HALT_POLL not in lab.run(UNDO) and state(lab) == before


def test_undo_takes_what_is_gone_for_undone_and_runs_added_lines_whole(untuned):
    untuned.run(f"""{FIX} --yes; rm /usr/sbin/update-grub
        echo 'echo 0 >/proc/irq/999/smp_affinity_list; chmod o+r /sys/gone
for n in 1 2; do echo $n >>/tmp/added; done' >>/etc/tt-vm/undo-fixes.sh; {UNDO}""")
    assert state(untuned) == ["1500000", "1", "2"] and untuned.run("cat /tmp/added") == "1\n2"


def test_an_unreadable_script_is_not_nothing_to_undo(untuned):
    untuned.run(f"{FIX} --yes; chmod 600 /etc/tt-vm/undo-fixes.sh")
    untuned.fails(f"{NOBODY} {UNDO}", 1, "cannot read /etc/tt-vm/undo-fixes.sh")


def test_fix_goes_on_after_a_failure_and_names_it(untuned):
    untuned.run(f"echo 1 >/tmp/stuck; mount --bind -o ro /tmp/stuck {IRQ}\n"
                "echo false >>/usr/sbin/update-grub")
    try:
        untuned.fails(f"{FIX} --yes", 1, "did not work: isolcpus, interrupts;")
    finally:
        untuned.run(f"umount {IRQ}; sed -i '$d' /usr/sbin/update-grub")
    assert state(untuned)[:3] == ["200000", "1", "3"]


def test_without_grub_the_command_line_is_left_to_the_operator(untuned):
    shown = untuned.run(f"rm /usr/sbin/update-grub; {FIX} --yes")
    assert "boot loader these options" in shown and "nohz_full=1-3" in shown
    assert "/etc/default/grub.d/tt-vm.cfg" not in state(untuned)


@pytest.mark.parametrize("settings, tuned, cores, line", [
    ('GRUB_CMDLINE_LINUX="isolcpus=3 a=1"; GRUB_CMDLINE_LINUX_DEFAULT="nohz_full=3 quiet"', "", "1",
     "a=1 isolcpus=managed_irq,domain,1,3 nohz_full=1,3 rcu_nocbs=1 irqaffinity=0,2 quiet"),
    ('N=3; GRUB_CMDLINE_LINUX_DEFAULT="isolcpus=nohz,domain,$N irqaffinity=0-1"', "", "1",
     "isolcpus=managed_irq,domain,1,3 nohz_full=1,3 rcu_nocbs=1 irqaffinity=0"),
    ("", "isolcpus=2", "1",
     "isolcpus=managed_irq,domain,1-2 nohz_full=1 rcu_nocbs=1 irqaffinity=0,3"),
    ("GRUB_CMDLINE_LINUX=isolcpus=0-1", "", "2-3",
     "isolcpus=managed_irq,domain,2-3 nohz_full=2-3 rcu_nocbs=2-3 irqaffinity=0-1"),
], ids=["both variables", "flags", "tuned", "no CPU left"])
def test_the_command_line_gets_one_option_of_each_kind(untuned, settings, tuned, cores, line):
    install_update_grub(untuned, settings)
    before = untuned.run(f"""mkdir /etc/tuned; cat {GRUB_LINE}
        echo 'TUNED_BOOT_CMDLINE="{tuned}"' >/etc/tuned/bootcmdline""")
    assert untuned.run(f"{FIX} --yes >&2; tt-vm doctor --cores {cores} --fix --yes >&2\n"
                       f"cat {GRUB_LINE}") == line
    assert untuned.run(f"{UNDO} >&2; cat {GRUB_LINE}") == before


def test_a_later_fix_keeps_the_watchdog_off(untuned):
    for running in "quiet", "tsc=nowatchdog":
        with showing(untuned, {"/proc/cmdline": running}):
            assert untuned.run(f"{FIX} --yes >&2; cat {GRUB_LINE}").endswith(" tsc=nowatchdog")


def test_another_clocksource_is_found_and_its_fix_works(lab):
    lab.run("echo stopped >/sys/kernel/ssm/state; echo acpi_pm >" + CLOCKSOURCE)
    finding = complaints(lab)["clocksource"]
    assert "from acpi_pm" in finding["message"]
    assert lab.run(f"{finding['fix']}\ncat {CLOCKSOURCE}") == "tsc"


def test_irqbalance_is_judged_by_the_cpus_that_it_bans(lab):
    install_irqbalance(lab)
    for setting, cores, level in (
            ("", "2-3", "ok"), ("", "1-3", "warning"),
            ("IRQBALANCE_BANNED_CPULIST=3", "2-3", "warning"),
            ("IRQBALANCE_BANNED_CPUS=e IRQBALANCE_BANNED_CPULIST=3", "1-3", "ok")):
        # Stopped, so that it moves nothing in a lab that other tests share.
        pid = lab.run(f"{setting} irqbalance -f &>/dev/null & echo $!\n"
                      "lab-await-program $! irqbalance; kill -STOP $!")
        found = examine(lab, f"--cores {cores}")[1]
        lab.run(f"kill -KILL {pid}")
        assert found["irqbalance"]["level"] == level


def test_tuned_is_judged_by_its_isolated_cores(lab):
    """The lab has no Python to run tuned with, so another program gets its name."""
    pid = lab.run("""mkdir /etc/tuned; echo realtime >/etc/tuned/active_profile
        cp /bin/sleep /tmp/tuned; /tmp/tuned 999 &>/dev/null & echo $!
        lab-await-program $! tuned""")
    try:
        for cores, level in ("3", "warning"), ("1-3", "ok"):
            lab.run(f"printf '# isolated_cores=2-3\\nisolated_cores={cores}\\n' "
                    ">/etc/tuned/realtime-variables.conf")
            assert examine(lab)[1]["tuned"]["level"] == level
    finally:
        lab.run(f"kill {pid}; rm -r /etc/tuned")


@pytest.mark.parametrize("cores", [[2], [2, 3]], ids=["first threads", "both threads"])
def test_the_fix_for_smt_works_while_a_stock_schedule_runs(cores):
    lab = Host("--smt", "--stock")
    try:
        lab.configure(cores=cores)
        fix = complaints(lab)["SMT"]["fix"]
        # This lab has no systemd to stop the agent.
        lab.stop_agent()
        started = lab.run(f"systemctl() {{ echo $1; }}; {fix}")
        assert lab.run(f"cat {CPU}/online") == "0,2"
        assert started.split() == ["stop", "start"][:1 + (3 not in cores)]
    finally:
        lab.close()

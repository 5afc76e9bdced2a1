"""`tt-vm doctor`, `timeline` and `top` on a live host."""

import re
import xml.etree.ElementTree as ElementTree

import pytest
from doctor import CPU, HALT_POLL, complaints
from host import FINE_PACE, UNLOAD, fixed
from judge import LIMIT_NS


def test_each_fix_that_the_doctor_prints_mends_its_finding(lab):
    lab.configure(housekeeping=True)
    assert not complaints(lab)
    lab.start_vm("ordinary", more="<cputune><vcpupin vcpu='0' cpuset='2'/></cputune>")
    lab.run("virsh vcpupin ordinary 0 0-2")
    lab.spawn("taskset -c 3 sleep 999")
    lab.run("echo 2 >/proc/irq/4/smp_affinity_list\n"
            f"echo 1500000 >{HALT_POLL}")
    found = complaints(lab)
    try:
        assert set(found) == {"ordinary VMs", "stray threads", "interrupts", "halt polling"}
        assert "(sleep)" in found["stray threads"]["message"]
    finally:
        for finding in found.values():
            lab.run(finding["fix"])
    lab.wait_until(lambda: not complaints(lab))

    lab.run(f"{UNLOAD}; chmod -x /etc/libvirt/hooks/qemu.d/tt-vm")
    result, found = lab.attempt("tt-vm doctor"), complaints(lab)
    lab.run(f"{found['module']['fix']}\n{found['hook']['fix'].partition(';')[0]}")
    assert result.returncode == 1 and re.search(r"^problem +module: ", result.stdout, re.M)
    assert set(found) == {"module", "agent", "hook"} and not complaints(lab)


@pytest.mark.both_dispatchers
def test_the_doctor_is_content_with_slots_of_a_microsecond(lab):
    lab.configure(slot="1us", housekeeping=True)
    assert not {"halt polling", "housekeeping", "fair server"} & set(complaints(lab))
    lab.run(f"echo 1500000 >{HALT_POLL}")
    lab.run(complaints(lab)["halt polling"]["fix"])
    assert lab.run(f"cat {HALT_POLL}") == "200000"


@pytest.mark.both_dispatchers
def test_the_doctor_notices_a_kernel_with_the_class_that_is_not_running(lab):
    config = "/boot/config-6.12.9+sched-tt"
    lab.run(f"mkdir -p /boot; printf '#\\n# CONFIG_SCHED_CLASS_TT is not set\\n' >{config}")
    assert "installed kernel" not in complaints(lab)
    lab.run(f"echo CONFIG_SCHED_CLASS_TT=y >>{config}")
    message = complaints(lab).get("installed kernel", {}).get("message", "")
    lab.run(f"rm {config}")
    assert message.startswith("6.12.9+sched-tt has SCHED_TT") == lab.stock


def test_the_doctor_gives_the_command_line_for_other_cores(lab):
    found = complaints(lab, options="--cores 1,3")
    line = "isolcpus=managed_irq,domain,1,3 nohz_full=1,3 rcu_nocbs=1,3 irqaffinity=0,2"
    for check in ("isolcpus", "nohz_full", "rcu_nocbs"):
        assert "leaves out CPU 1," in found[check]["message"]
    assert lab.run(f"update-grub() {{ :; }}; {found['isolcpus']['fix']}\nGRUB_CMDLINE_LINUX=quiet\n"
                   ". /etc/default/grub.d/tt-vm.cfg; echo $GRUB_CMDLINE_LINUX") == f"quiet {line}"
    lab.run("rm /etc/default/grub.d/tt-vm.cfg")
    lab.fails("tt-vm doctor --cores 9", 2, "CPU 9 is not online")


def test_the_doctor_sees_siblings_governors_and_deep_sleep(lab):
    """The emulator has none of them, so core 3 gets the files of a real one."""
    lab.configure(housekeeping=True)
    lab.run(f"""mkdir -p /tmp/cpu/{{topology,cpufreq,power,cpuidle/state{{0,1}}}}; cd /tmp/cpu
        echo 3,7 >topology/thread_siblings_list; echo schedutil >cpufreq/scaling_governor
        echo 0 >power/pm_qos_resume_latency_us; echo 2 >cpuidle/state0/latency
        echo 133 >cpuidle/state1/latency; mount --bind /tmp/cpu {CPU}/cpu3""")
    try:
        found = complaints(lab)
        assert {check: item["message"][-6:] for check, item in found.items()} == dict.fromkeys(
            ("SMT", "governor", "C-states"), " CPU 3")
        lab.run(f"{found['governor']['fix']}; {found['C-states']['fix']}")
        assert list(complaints(lab)) == ["SMT"]
    finally:
        lab.run(f"umount {CPU}/cpu3")


def test_the_live_timeline_shows_what_ran_beside_the_plan(lab):
    lab.run_task(f"{fixed(2, 1, 2, 5)} --name busy")
    lab.run_task(f"{fixed(2, 3, 1, 5)} --name asleep", "sleep 999")
    lab.run_task("--budget 7slots --period 30slots --cores 3 --name loose")
    lab.hogs_on(2, "-o 0")
    with lab.tracing() as recording:
        drawn = lab.json("tt-vm timeline --json; sleep 0.005")
    trace, tasks = recording.trace, {task["tid"]: name for name, task in lab.tasks().items()}
    numbers = range(drawn["first_slot"], drawn["first_slot"] + 60)
    assert drawn["cores"][0]["planned"] == [None, "busy", "busy", "asleep", None] * 12
    for core in drawn["cores"]:
        seen = [tasks.get(trace.holder(core["core"], number)) for number in numbers]
        assert [None if name == "asleep" else name for name in core["planned"]] == seen
        assert core["ran"] == [
            name or (True if core["core"] == 2 else None) for name in seen]

    text = lab.run("tt-vm timeline --slots 10")
    assert re.search(r"core 2 +(\.AAB\.){2}\n +ran +[A:]{10}\n", text)
    ElementTree.fromstring(lab.run("tt-vm timeline --slots 10 --svg"))
    stranger = lab.attempt("setpriv --reuid 65534 --regid 65534 --clear-groups tt-vm timeline")
    assert ".AAB." in stranger.stdout and "only the plan is shown" in stranger.stderr
    lab.run("timeout 0.3 tt-vm timeline --slots 9999 || ! ls /sys/kernel/tracing/instances/tt-vm-*")


def test_the_live_timeline_is_in_step_with_rates_that_have_no_cycle(lab):
    lab.configure(slot="1us", housekeeping=True)
    policies = {"fast": ("300us", "300Hz"), "odd": ("2ms", "7001us"), "slow": ("16ms", "30Hz")}
    for name, (budget, period) in policies.items():
        lab.run_task(f"--budget {budget} --period {period} --cores 2 --name {name}")
    with lab.paced(FINE_PACE):
        drawn = lab.json("tt-vm timeline --turns --for 70ms")
        text = lab.run("tt-vm timeline")
    whole = lab.json(f"tt-vm dump | tt-vm timeline - --turns --from {drawn['first_slot']}us "
                     "--for 70ms")
    assert drawn["cores"][0]["planned_turns"] == whole["cores"][0]["planned_turns"]
    planned, ran = ([turn for turn in drawn["cores"][0][key] if turn["task"] in policies]
                    for key in ("planned_turns", "ran_turns"))
    for turns, others in ((planned, ran), (ran, planned)):
        long_turns = [turn for turn in turns if turn["end_ns"] - turn["start_ns"] > 2 * LIMIT_NS]
        assert len(long_turns) > 30
        assert not [turn for turn in long_turns if not any(
            other["task"] == turn["task"] and other["start_ns"] < turn["start_ns"] + LIMIT_NS
            and other["end_ns"] > turn["end_ns"] - LIMIT_NS for other in others)]
    assert re.search(r"1ms a column:\n +time +0ms +10ms .* 40ms\n", text)
    assert re.search(r"\n +A +a[-a[]{49}\n +ran +a[.a]{49}\n", text)


def test_top_shows_small_shares_and_short_responses(single_cpu):
    lab = single_cpu
    lab.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
    lab.run_task("--budget 200us --period 50ms --name small")
    lab.run_task("--trigger event --budget 500us --period 1ms --name quick",
                 "cyclictest -q -i 10000")
    with lab.paced():
        # The response is of the last two seconds, and starting the program took milliseconds.
        text = lab.run("sleep 1.1; tt-vm top")
    assert re.search(r"^small +0\.40% +0\.[34]\d% +[\d.]+[um]s +- +- +0\.[34]\d% ", text, re.M)
    assert re.search(r"^quick +50% +[\d.]+% +\S+ +[\d.]+us ", text, re.M)


def test_top_shows_budget_and_use(lab):
    lab.start_vm("vm", "budget='2ms' period='10ms'", vcpus=2)
    lab.run_task("--budget 3slots --period 10slots --name $'idle\\e[2J-with-a-long-name'",
                 "sleep 99")
    with lab.paced():
        samples = lab.json("tt-vm top --json --count 2 | jq -s .")
    shares = [[sum(sample["rows"][row][key] for sample in samples) / 2
               for key in ("budget", "given", "used")] for row in (0, 1)]
    assert shares == [pytest.approx([0.4] * 3, abs=0.02), pytest.approx([0.3, 0.3, 0], abs=0.02)]
    piped = lab.run("tt-vm top")
    row = re.search(r"^vm +40% +\d+% +(\d+)ms +\d+% +0 +(\w+) +[\d.]+% +\d+$", piped, re.M)
    # Outside a pace, the lab does miss slots.
    assert row[2] in ("scheduled", "disturbed") and (row[1] == "0" or row[2] == "disturbed")
    assert "\x1b" not in piped
    narrow = lab.run("COLUMNS=40 TERM=xterm socat -u EXEC:'tt-vm top --count 1',pty -")
    assert "MISSED" in narrow
    assert max(map(len, narrow.removeprefix("\x1b[H\x1b[J").splitlines())) <= 40

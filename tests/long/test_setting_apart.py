"""Hosts whose cores are set apart in other ways than isolcpus, and `tt-vm doctor --fix`."""

import json
from contextlib import contextmanager

from checks import assert_kept
from slot_trace import Promise

CPU = "/sys/devices/system/cpu"
PARTITIONS = "/sys/fs/cgroup/cpuset.cpus.isolated"
HALT_POLL = "/sys/module/kvm/parameters/halt_poll_ns"


def examine(lab, options=""):
    report = json.loads(lab.attempt(f"tt-vm doctor --json {options}").stdout)
    return report, {item["check"]: item for item in report["findings"]}


@contextmanager
def showing(lab, files):
    """The lab always boots with isolcpus and nohz_full, so these files get other contents."""
    for number, (path, text) in enumerate(files.items()):
        lab.run(f"echo '{text}' >/run/shown{number}; mount --bind /run/shown{number} {path}")
    try:
        yield
    finally:
        lab.run(f"umount {' '.join(files)}")


def test_the_doctor_and_the_agent_find_the_same_cores(lab):
    hidden = {f"{CPU}/isolated": "", PARTITIONS: ""}
    for tickless, cores, way in (("3", [3], "nohz_full"), ("(null)", [2, 3], "CPUAffinity")):
        with showing(lab, {**hidden, f"{CPU}/nohz_full": tickless}):
            lab.run("echo stopped >/sys/kernel/ssm/state")
            report, findings = examine(lab)
            assert report["cores"] == cores and way in report["cores_from"]
            assert findings["isolcpus"]["level"] == "ok"
            lab.configure()
            assert lab.tt_vm("status")["cores"] == cores


def test_a_core_is_set_apart_without_a_reboot(lab):
    fix = examine(lab, "--cores 1")[1]["isolcpus"]["fix_without_reboot"]
    try:
        lab.run(fix)
        assert examine(lab, "--cores 1")[1]["isolcpus"]["level"] == "ok"
        with showing(lab, {f"{CPU}/isolated": ""}):
            lab.configure()
        assert 1 in lab.tt_vm("status")["cores"]
        lab.start_vm("vm", "budget='2ms' period='5ms' cores='1'")
        assert lab.vms()["vm"]["state"] == "scheduled"
        assert lab.thread(min(lab.qemu_threads("vm"))).allowed == "0"
        tid, = lab.vcpu_threads("vm")
        trace = lab.trace()
        assert 0.38 < trace.time_on(tid, 1) / (trace.marks["stop"] - trace.marks["start"]) < 0.42
    finally:
        lab.run("""virsh destroy vm || :; cd /sys/fs/cgroup
            echo member >tt-vm/cpuset.cpus.partition; rmdir tt-vm""")


def test_fix_shows_asks_lasts_and_is_undone(lab):
    files = f"{HALT_POLL} /proc/irq/4/smp_affinity_list /proc/sys/kernel/perf_event_paranoid"
    made = "/etc/default/grub.d/tt-vm.cfg /etc/sysctl.d/tt-vm.conf /etc/tt-vm/*fixes.sh"
    usual = lab.run(f"cat {files}").split()
    lab.run("printf '#!/bin/sh\\necho >>/tmp/grub\\n' | install /dev/stdin /usr/sbin/update-grub")

    def set_values(values):
        lab.run("\n".join(f"echo {new} >{path}" for new, path in zip(values, files.split())))

    def state():
        return lab.run(f"cat {files}; ls {made} 2>/dev/null || :").split()

    set_values(["1500000", "1", "2"])
    try:
        before, fix = state(), "tt-vm doctor --cores 1-3 --fix"
        for answer in ("</dev/null", "<<<n"):
            shown = lab.fails(f"{fix} {answer}", 1, "Go ahead?", "nothing has changed").stdout
        lab.fails(f"setpriv --reuid 65534 {fix} --yes", 1, "run this as root")
        assert f"echo 200000 >{HALT_POLL}" in shown and state() == before

        assert "Reboot for" in lab.run(f"{fix} <<<y")
        assert state()[:3] == ["200000", "0", "3"] and len(state()) == 7
        assert lab.run("wc -l </tmp/grub") == "1"
        lab.run(f"echo 999999 >{HALT_POLL}; sh /etc/tt-vm/fixes.sh")
        assert state()[0] == "200000"

        lab.run(f"echo 7000000 >{HALT_POLL}; {fix} --yes; tt-vm doctor --undo --yes")
        assert state() == before and "nothing to undo" in lab.run("tt-vm doctor --undo")
    finally:
        set_values(usual)
        lab.run(f"rm -f /usr/sbin/update-grub {made}")


def test_a_threads_affinity_is_a_pin(lab):
    timing = "--budget 20% --period 100Hz"
    for cpus, options, core in (("3", "", 3), ("0,2", "", 2), ("2-3", "--cores 3", 3),
                                ("1", "--cores 3", 3)):
        pid = lab.spawn(f"taskset -c {cpus} sleep 999")
        lab.run(f"lab-await-program {pid} sleep")
        assert lab.tt_vm(f"run --dry-run {timing} {options} --pid {pid}")["core"] == core
        job, = lab.tt_vm(f"submit --dry-run --budget 1ms --deadline 9ms {options} --pid {pid}")[
            "jobs"]
        assert job["core"] == core
    lab.fails(f"taskset -c 3 tt-vm run {timing} --cores 2 -- true", 2,
              "cores: 2 has no CPU in common with the thread's affinity, which is 3")

    pid = lab.spawn("taskset -c 3 spin")
    lab.run(f"lab-await-program {pid} spin")
    assert "Admitted" in lab.run(f"tt-vm run {timing} --pid {pid}")
    assert "has these slots" in lab.run(f"tt-vm run {timing} --pid {pid}")
    assert_kept(lab.trace(), [Promise.from_listing(lab.tasks()[f"spin/{pid}"])])
    lab.fails(f"tt-vm run {timing} --pid {pid} -- true", 2, "either --pid TID or -- COMMAND")

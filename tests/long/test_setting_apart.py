"""Hosts whose cores are set apart in other ways than isolcpus."""

from checks import assert_kept
from doctor import CPU, examine, showing
from slot_trace import Promise

PARTITIONS = "/sys/fs/cgroup/cpuset.cpus.isolated"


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

"""A VM that is admitted but lacks something says so, and recovers."""

from checks import assert_kept
from host import SCHED_TT, fixed

POLICY = "budget='2ms' period='5ms'"
SLICE = "/sys/fs/cgroup/narrow.partition"


def state(lab):
    return lab.vms()["vm"]["state"]


def test_a_cgroup_with_only_tt_cores_degrades_the_vm_until_it_is_widened(lab):
    lab.run(f"echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control; mkdir -p {SLICE}\n"
            f"echo 2-3 >{SLICE}/cpuset.cpus")
    lab.start_vm("vm", POLICY, more="<resource><partition>/narrow</partition></resource>")
    main = min(lab.qemu_threads("vm"))
    for _ in "at its start", "while it runs":
        status = lab.tt_vm("status vm")
        assert status["state"] == "degraded" and "degraded: 'vm'" in lab.log()
        assert "cgroup /narrow.partition allows none" in status["reason"]
        assert "but degraded" in lab.run("tt-vm update vm --budget 2ms")
        lab.run(f"echo 1-3 >{SLICE}/cpuset.cpus")
        lab.wait_until(lambda: state(lab) == "scheduled")
        assert lab.thread(main).allowed == "1"
        lab.run(f"echo 2-3 >{SLICE}/cpuset.cpus")
        lab.wait_until(lambda: state(lab) == "degraded")


def test_notes_on_the_hooks_path_become_events(lab):
    lab.start_vm("vm", "budget='1500us' period='5ms'", vcpus=2)
    notes = [line for line in lab.log().splitlines() if "noted: 'vm'" in line]
    assert len(notes) == 2 and "1.5ms" in notes[0] and "gang" in notes[1]


def test_no_thread_is_moved_to_an_isolated_cpu_that_is_somebody_elses(lab):
    lab.configure(cores=[2])
    lab.start_vm("vm", POLICY, more="<cputune><emulatorpin cpuset='2'/></cputune>")
    others = set(lab.qemu_threads("vm")) - set(lab.vcpu_threads("vm"))
    assert {lab.thread(tid).allowed for tid in others} == {"0-1"}
    # The kernel's own choice, for the child of a bound thread.
    child = "tt-vm run --budget 2ms --period 5ms -- sh -c 'grep allowed_list /proc/self/status; :'"
    for cpus, wanted in (("0-3", "0-1"), ("2", "0-1"), ("3", "3")):
        assert lab.run(f"taskset -c {cpus} {child}").split()[1] == wanted


def occupy(lab, budget, deadline):
    """A job that takes all that core 2 has to spare."""
    job = lab.spawn("sleep 9999")
    lab.tt_vm(f"submit --pid {job} --cores 2 --budget {budget} --deadline {deadline}")
    return job


def test_behind_a_large_job_a_vm_runs_on_until_its_slots_are_near(lab):
    lab.start_vm("vm")
    vcpu, = lab.vcpu_threads("vm")
    occupy(lab, "1900ms", "2001ms")
    added = lab.tt_vm("add vm --budget 2ms --period 5ms --cores 2")
    assert added["state"] == state(lab) == "degraded" and "first slot" in added["reason"]
    assert lab.thread(vcpu).policy == 0 and lab.thread(vcpu).allowed == "0-1"
    lab.await_slot(added["start"] - 100)
    assert state(lab) == "scheduled" and lab.thread(vcpu).policy == SCHED_TT
    lab.await_slot(added["start"] + 10)
    assert_kept(lab.trace(), lab.promises("vm"))


def test_a_vm_avoids_a_large_job_and_moves_up_when_it_ends(lab):
    lab.run_task(fixed(3, 0, 1, 5), "sleep 9999")
    job = occupy(lab, "1140s", "1201s")
    lab.start_vm("free", POLICY)
    assert lab.promises("free")[0].core == 3
    lab.run("virsh destroy free")
    assert lab.tt_vm("run --dry-run --budget 2ms --period 5ms -- true")["core"] == 3
    waiter = lab.spawn("tt-vm run --budget 2ms --period 5ms --cores 2 -- true", "/tmp/run")
    lab.wait_until(lambda: lab.thread(waiter).policy == SCHED_TT)
    assert "begin only in 1" in lab.run(f"kill -KILL {waiter}; cat /tmp/run")
    lab.wait_until(lambda: len(lab.tasks()) == 2)
    lab.start_vm("vm", POLICY + " cores='2'")
    assert state(lab) == "degraded" and lab.thread(lab.vcpu_threads("vm")[0]).policy == 0
    lab.run(f"kill {job}")
    lab.wait_until(lambda: state(lab) == "scheduled", 2)
    lab.run("sleep 0.02")
    assert_kept(lab.trace(), lab.promises("vm"))


def test_idle_slots_do_not_pass_for_a_first_release(lab):
    job = occupy(lab, "1140s", "1201s")
    lab.start_vm("vm", POLICY + " background='yes' gang='yes'", vcpus=2)
    assert state(lab) == "degraded"
    lab.run(f"kill {job}")
    lab.wait_until(lambda: state(lab) == "scheduled", 2)
    soon = int(lab.run("cat /sys/kernel/ssm/slot")) + 20
    assert all(vcpu["first_release"] < soon for vcpu in lab.vms()["vm"]["vcpus"])


def test_a_vm_that_leaves_the_table_for_a_busy_core_does_not_stand_still(lab):
    lab.load([{"name": "slot", "core": 3, "budget": 1, "period": 5}])
    lab.start_vm("vm", "task='slot'")
    occupy(lab, "1140s", "1201s")
    assert lab.tt_vm("update vm --budget 2ms --period 5ms --cores 2")["state"] == "degraded"
    assert lab.thread(lab.vcpu_threads("vm")[0]).policy == 0


def test_without_housekeeping_a_full_core_is_warned_of(lab):
    lab.configure(housekeeping=False)
    lab.define("vm")
    lab.run_task("--budget 3ms --period 5ms --cores 2", "sleep 999")
    assert "notes" not in lab.tt_vm("add vm --dry-run --budget 1ms --period 5ms --cores 2")
    for result in (lab.tt_vm("add vm --dry-run --budget 2ms --period 5ms --cores 2"),
                   lab.tt_vm("add vm --dry-run --budget 1ms --period 5ms --cores 2 --background"),
                   lab.tt_vm("run --dry-run --budget 4ms --period 10ms --cores 2 -- true"),
                   lab.load([{"name": "t", "core": 2, "budget": 2, "period": 5}], "--dry-run")):
        assert "core 2 has no slot left for the host's own threads" in result["notes"][-1]
    note, = lab.tt_vm("submit --dry-run --budget 2s --deadline 9s -- true")["notes"]
    assert "off its core for 2s" in note
    assert "warning  housekeeping: it is off" in lab.run("tt-vm doctor")

"""A VM that is admitted but lacks something says so, and recovers."""

from host import NO_PIT, notes_of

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
    lab.start_vm("vm", "budget='1500us' period='5ms'", vcpus=2, more=NO_PIT)
    notes = [line for line in lab.log().splitlines() if "noted: 'vm'" in line]
    assert len(notes) == 3 and "1.5ms" in notes[0] and "gang" in notes[1]
    assert "memory is not locked" in notes[2]
    lab.define("locked", more=f"{NO_PIT}<memoryBacking><locked/></memoryBacking>")
    assert "notes" not in lab.tt_vm("add locked --dry-run --budget 1ms --period 5ms")


def test_no_thread_is_moved_to_an_isolated_cpu_that_is_somebody_elses(lab):
    lab.configure(cores=[2])
    lab.start_vm("vm", POLICY, more="<cputune><emulatorpin cpuset='2'/></cputune>")
    others = set(lab.qemu_threads("vm")) - set(lab.vcpu_threads("vm"))
    assert {lab.thread(tid).allowed for tid in others} == {"0-1"}
    # The kernel's own choice, for the child of a bound thread.
    child = "tt-vm run --budget 2ms --period 5ms -- sh -c 'grep allowed_list /proc/self/status; :'"
    for cpus, wanted in (("0-3", "0-1"), ("2", "0-1"), ("3", "3")):
        assert lab.run(f"taskset -c {cpus} {child}").split()[1] == wanted


def test_without_housekeeping_a_full_core_is_warned_of(lab):
    lab.configure(housekeeping=False)
    lab.define("vm")
    lab.run_task("--budget 3ms --period 5ms --cores 2", "sleep 999")
    assert not notes_of(lab.tt_vm("add vm --dry-run --budget 1ms --period 5ms --cores 2"))
    for result in (lab.tt_vm("add vm --dry-run --budget 2ms --period 5ms --cores 2"),
                   lab.tt_vm("add vm --dry-run --budget 1ms --period 5ms --cores 2 --background"),
                   lab.tt_vm("run --dry-run --budget 4ms --period 10ms --cores 2 -- true"),
                   lab.load([{"name": "t", "core": 2, "budget": 2, "period": 5}], "--dry-run")):
        assert "core 2 has no slot left for the host's own threads" in notes_of(result)[-1]
    note, = lab.tt_vm("submit --dry-run --budget 2s --deadline 9s -- true")["notes"]
    assert "off its core for 2s" in note
    assert "warning  housekeeping: it is off" in lab.run("tt-vm doctor")

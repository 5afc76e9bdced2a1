"""The main job: KVM guests, defined with virsh, that get exactly their slots."""

import json
import shlex

import pytest
from checks import assert_kept, assert_pattern
from host import BOUND, NAMESPACE, UNLOAD, domain_xml
from programs import EXAMPLES

# The first vCPU to run starts this thread, which takes that vCPU's policy unless it is bound.
KVM_HELPER = "kvm-nx-lpage-re"
PINNED_FIFO = ("<cputune><vcpupin vcpu='0' cpuset='3'/>"
               "<vcpusched vcpus='0' scheduler='fifo' priority='1'/></cputune>")


def stored_policy(lab, name, scope):
    return lab.attempt(f"virsh metadata {name} {NAMESPACE} --{scope}").stdout.strip()


def test_guests_get_their_slots_beside_hogs_and_while_another_comes_and_goes(lab):
    lab.start_vm("fixed", "budget='2ms' period='10ms' offset='3ms' deadline='2ms' cores='2'")
    lab.start_vm("pair", "budget='2ms' period='5ms'", vcpus=2)
    lab.start_vm("guest")
    promises = lab.promises("fixed") + lab.promises("pair")

    assert '"enabled":true' in lab.run("virsh qemu-monitor-command fixed query-kvm")
    assert [promise.tid for promise in promises] == (
        lab.vcpu_threads("fixed") + lab.vcpu_threads("pair"))
    assert sorted(promise.core for promise in promises) == [2, 2, 3]
    assert [(p.budget, p.period) for p in promises] == [(2, 10), (2, 5), (2, 5)]
    cores = {promise.tid: str(promise.core) for promise in promises}
    for tid in {**lab.qemu_threads("fixed"), **lab.qemu_threads("pair")}:
        thread = lab.thread(tid)
        assert (thread.policy, thread.allowed) == (
            (BOUND, cores[tid]) if tid in cores else (0, "0-1"))

    with lab.tracing() as recording:
        lab.run("sleep 0.03")
        hogs = lab.hogs()
        lab.run("tt-vm add guest --budget 1ms --period 3ms --cores 2; sleep 0.005")
        lab.mark("added")
        newcomer = lab.promises("guest")
        lab.run("sleep 0.05")
        lab.mark("removing")
        lab.run("tt-vm remove guest; sleep 0.03")
    trace = recording.trace
    assert_kept(trace, promises)
    assert_kept(trace, newcomer, trace.between("added", "removing"))
    assert_pattern(trace, 2, {promises[0].tid: "f"}, "...ff.....")
    assert trace.held(hogs[1], 3, trace.between())


def test_add_and_remove(lab):
    lab.start_vm("vm", vcpus=2)
    tids = lab.vcpu_threads("vm")
    before = [lab.thread(tid).allowed for tid in tids]
    uuid, number = lab.run("virsh 'domuuid vm; domid vm'").split()

    assert len(lab.tt_vm("add vm --budget 1ms --period 5ms --dry-run")["vcpus"]) == 2
    assert not lab.vms() and not stored_policy(lab, "vm", "live")

    added = lab.attempt(f"tt-vm add {uuid} --budget 1500us --period 5ms")
    assert "Domain 'vm' is admitted" in added.stdout
    assert "a budget of 1.5ms is rounded up to 2ms (2 slots)" in added.stderr
    vm = lab.tt_vm(f"status {number}")
    assert (vm["uuid"], vm["state"], vm["slot_ns"], vm["cores"]) == (uuid, "scheduled", 1e6, [2, 3])
    assert [(vcpu["id"], vcpu["tid"], vcpu["core"]) for vcpu in vm["vcpus"]] == [
        (0, tids[0], 2), (1, tids[1], 3)]
    assert len({vcpu["task_id"] for vcpu in vm["vcpus"]}) == 2
    assert lab.run("tt-vm list").splitlines()[1].split()[:3] == ["vm", "0", str(tids[0])]
    for scope in ("live", "config"):
        assert stored_policy(lab, "vm", scope) == '<schedule budget="1500us" period="5ms"/>'
    assert not lab.tt_vm("add vm --budget 1500us --period 5ms")["changed"]
    lab.fails("tt-vm add vm --budget 1ms --period 5ms", 2, "admitted already", "tt-vm update")

    lab.tt_vm("remove vm --live")
    assert [(lab.thread(tid).policy, lab.thread(tid).allowed) for tid in tids] == [
        (0, allowed) for allowed in before]
    assert lab.tt_vm("status vm")["state"] == "best-effort"
    assert not stored_policy(lab, "vm", "live") and stored_policy(lab, "vm", "config")

    lab.tt_vm("add vm --budget 3ms --period 5ms --config")
    assert not lab.vms()
    lab.run("virsh destroy vm; virsh start vm")
    assert [promise.budget for promise in lab.promises("vm")] == [3, 3]
    lab.tt_vm("remove vm")
    assert not lab.vms() and not stored_policy(lab, "vm", "config")


def test_what_does_not_fit_is_refused_whole_with_the_reason(lab):
    occupant = lab.run_task("--budget 6slots --period 10slots --cores 3")
    lab.define("big", "budget='5ms' period='10ms'", vcpus=2)
    lab.fails("virsh start big", 1, "refused: domain 'big': no core has room",
              "core 2 would be 105% booked",
              "the largest budget that would be accepted is 4ms (4 slots)")
    assert lab.run("virsh domstate big") == "shut off"

    lab.run("tt-vm remove big; virsh start big")
    refusal = lab.fails("tt-vm add big --budget 5ms --period 10ms --json", 3, "4ms (4 slots)")
    assert json.loads(refusal.stdout)["error"]["largest_budget"] == 4
    assert not lab.vms() and not stored_policy(lab, "big", "config")
    assert {lab.thread(tid).policy for tid in lab.vcpu_threads("big")} == {0}

    lab.await_slot(lab.tt_vm("add big --budget 4ms --period 10ms")["start"] + 10)
    assert_kept(lab.trace(), [occupant, *lab.promises("big")])


@pytest.mark.both_dispatchers
def test_destroy_is_prompt_and_frees_the_slots(lab):
    lab.start_vm("rare", "budget='1ms' period='1000s' offset='999s'", vcpus=2)
    lab.hogs()
    assert lab.seconds("virsh destroy rare") < 2
    assert lab.tt_vm("status")["nr_tasks"] == 0
    assert [load["booked"] for load in lab.tt_vm("status")["loads"]] == [1, 1]


def test_unloading_the_module_hands_every_thread_back(lab):
    lab.start_vm("vm", "budget='1ms' period='10ms'", vcpus=2)
    tids = [*lab.vcpu_threads("vm"), lab.run_task("--budget 1ms --period 5ms").tid]
    lab.run(f"exec 3</dev/ssm; sleep 0.05 & exec 3<&-; {UNLOAD}")
    for tid in tids:
        thread = lab.thread(tid)
        assert thread.policy == 0 and thread.allowed.startswith("0-")
        lab.wait_until(lambda: lab.thread(tid).ticks > thread.ticks + 2)
    assert lab.run("virsh domstate vm") == "running"

    for command in ("list", "status", "add vm --budget 1ms --period 10ms", "remove vm"):
        lab.fails(f"tt-vm {command}", 1, "the ssm module is not loaded")
    lab.define("other", "budget='1ms' period='10ms'")
    lab.fails("virsh start other", 1, "the ssm module is not loaded")
    assert stored_policy(lab, "vm", "live")

    lab.run("modprobe ssm")
    lab.wait_until(lambda: "vm" in lab.vms())
    assert_kept(lab.trace(), lab.promises("vm"))


INVALID_METADATA = [
    ("budget='40' period='5ms'", "", "budget: '40' has no unit"),
    ("budget='2ms' period='5500us'", "", "the nearest are 5ms and 6ms"),
    ("budget='2ms'", "", "'period' is missing"),
    ("budget='2ms' period='5ms' cores='1-2'", "", "CPU 1 is not one of the TT cores (2-3)"),
    ("profile='tiny'", "", "the host's config has none named 'tiny'"),
    ("budget='2ms' period='5ms'", "<tt:vcpu id='1'/>", "vcpu 1: the domain's vCPUs are 0 to 0"),
]


def test_invalid_metadata_stops_the_start(lab):
    for number, (policy, overrides, words) in enumerate(INVALID_METADATA):
        lab.define(f"vm{number}", policy, overrides=overrides)
        lab.fails(f"virsh start vm{number}", 1, f"domain 'vm{number}': metadata: ", words)
    assert not lab.run("virsh list --name") and not lab.vms()


def test_an_unknown_domain(lab):
    for command in ("add ghost --budget 1ms --period 5ms", "remove ghost", "status ghost"):
        lab.fails(f"tt-vm {command}", 2, "unknown domain 'ghost'")
    lab.define("off")
    lab.fails("tt-vm add off --live --budget 1ms --period 5ms", 1, "'off' is not running")
    assert not lab.vms() and not stored_policy(lab, "off", "config")


def test_profiles_overrides_pins_and_an_awkward_name(lab):
    lab.configure(**json.loads((EXAMPLES / "host/config.json").read_text()))
    name = "-é $(x) \"1\""
    lab.put("vm.xml", domain_xml(
        name, "profile='large'", 3,
        overrides="<tt:vcpu id='1' budget='1ms'/><tt:vcpu id='2' policy='none'/>",
        more="<iothreads>1</iothreads><cputune><vcpupin vcpu='0' cpuset='3'/>"
             "<emulatorpin cpuset='2'/><iothreadpin iothread='1' cpuset='2-3'/>"
             "<vcpusched vcpus='0' scheduler='fifo' priority='1'/></cputune>"))
    lab.run("virsh create /out/vm.xml")
    first, second = lab.promises(name)
    assert [(p.core, p.budget, p.period) for p in (first, second)] == [
        (3, 5000, 10000), (2, 1000, 10000)]
    threads = lab.qemu_threads(name)
    for tid in set(threads) - {first.tid, second.tid}:
        policies = (0, 1) if threads[tid] == KVM_HELPER else (0,)
        assert lab.thread(tid).policy in policies and lab.thread(tid).allowed == "0-1"
    assert "cannot be moved" not in lab.log()
    assert_kept(lab.trace(), [first, second])
    lab.tt_vm(f"remove -- {shlex.quote(name)}")
    assert (lab.thread(first.tid).policy, lab.thread(first.tid).allowed) == (1, "3")


def test_kvms_helper_and_timer_threads_leave_the_tt_cores(lab):
    lab.start_vm("vm", more=PINNED_FIFO)
    helper, = lab.wait_until(
        lambda: [tid for tid, name in lab.qemu_threads("vm").items() if name == KVM_HELPER])
    assert (lab.thread(helper).policy, lab.thread(helper).allowed) == (1, "3")
    timer = int(lab.run("pgrep -x kvm-pit/$(</run/libvirt/qemu/vm.pid)"))
    lab.run(f"taskset -pc 1-2 {timer}")
    lab.tt_vm("add vm --budget 1ms --period 5ms")
    assert (lab.thread(helper).policy, lab.thread(helper).allowed) == (1, "0-1")
    assert lab.thread(timer).allowed == "1"


@pytest.mark.class_only
def test_a_fifo_vcpu_gets_its_priority_back_only_on_its_own_core(lab):
    """On the way there it would starve the agent that sends it, on a host with one other CPU."""
    lab.start_vm("vm", "budget='1ms' period='5ms'", more=PINNED_FIFO)
    promise, = lab.promises("vm")
    lab.run("echo 0 >/sys/devices/system/cpu/cpu1/online")
    try:
        with lab.tracing() as recording:
            lab.run("tt-vm remove vm; sleep 0.02; virsh destroy vm")
    finally:
        lab.run("echo 1 >/sys/devices/system/cpu/cpu1/online")
    assert {cpu for cpu, switches in recording.trace.switches.items() for switch in switches
            if (switch.next, switch.next_priority) == (promise.tid, 98)} <= {3}
    assert recording.trace.time_on(promise.tid, 3) > 19e6


def test_updating_a_profile_a_definition_that_differs_and_a_format_that_is_not_ours(lab):
    lab.configure(**json.loads((EXAMPLES / "host/config.json").read_text()))
    lab.start_vm("vm", "budget='1ms' period='5ms'")
    lab.run("tt-vm update vm --config --period 20ms; tt-vm update vm --budget 2ms")
    assert stored_policy(lab, "vm", "live") == '<schedule budget="2ms" period="5ms"/>'
    assert stored_policy(lab, "vm", "config") == '<schedule budget="2ms" period="20ms"/>'
    assert lab.tt_vm("update vm --profile large")["vcpus"][0]["budget"] == 5000

    lab.run("virsh metadata vm urn:tt-vm:schedule:2 --config --key next --set '<schedule/>'")
    lab.fails("tt-vm remove vm", 2, "'urn:tt-vm:schedule:2' is not known")
    assert lab.promises("vm")[0].budget == 5000


def test_qemu_is_asked_when_the_status_file_has_no_threads(lab):
    lab.start_vm("vm", vcpus=2)
    lab.run("sed -i \"/<vcpu id='.' pid=/d\" /run/libvirt/qemu/vm.xml")
    added = lab.tt_vm("add vm --budget 1ms --period 5ms")
    assert [vcpu["tid"] for vcpu in added["vcpus"]] == lab.vcpu_threads("vm")


def test_a_thread_that_is_not_qemus_is_never_bound(lab):
    lab.start_vm("vm")
    stranger = lab.spawn("sleep 999")
    lab.run(f"sed -i \"s/<vcpu id='0' pid='[0-9]*'/<vcpu id='0' pid='{stranger}'/\" "
            "/run/libvirt/qemu/vm.xml")
    added = lab.tt_vm("add vm --budget 1ms --period 5ms")
    assert [vcpu["tid"] for vcpu in added["vcpus"]] == lab.vcpu_threads("vm")
    assert lab.thread(stranger).policy == 0


def test_one_add_runs_the_kernels_test_twice(lab):
    """Once before the metadata is written, and once to commit."""
    lab.start_vm("vm")
    lab.run("""cd /sys/kernel/tracing; mkdir instances/tests; cd instances/tests
        echo 1 >events/ssm/ssm_test/enable; tt-vm add vm --budget 1ms --period 10ms
        cp trace /tmp/tests; cd ..; rmdir tests""")
    assert lab.run("grep -o 'dry_run=.' /tmp/tests").split() == ["dry_run=1", "dry_run=0"]

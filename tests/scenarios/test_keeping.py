"""A VM's room stays its own while it is off, and a VM that should run comes back."""

import pytest
from checks import assert_kept, assert_pattern
from host import UNLOAD, domain_xml, notes_of

RELAY = "budget='3ms' period='5ms' cores='2'"
KEPT = f"{RELAY} keep='yes'"
RIVAL = "tt-vm run --dry-run --budget 3ms --period 5ms --cores 2 -- true"
PROFILES = {"relay": {"budget": "3ms", "period": "5ms", "cores": "2", "keep": True}}


def states(lab):
    return {name: vm["state"] for name, vm in lab.vms().items()}


def await_states(lab, **wanted):
    lab.wait_until(lambda: states(lab) == wanted)


def assert_rival_is_refused(lab):
    lab.fails(RIVAL, 3, "'relay")


@pytest.mark.both_dispatchers
def test_room_is_kept_from_the_definition_on_and_through_every_restart(lab):
    lab.define("relay", KEPT)
    await_states(lab, relay="kept")
    assert_rival_is_refused(lab)
    task_id = lab.vms()["relay"]["vcpus"][0]["task_id"]

    # With no agent in between, only the kernel can have kept it.
    lab.run("virsh start relay")
    assert_kept(lab.trace(), lab.promises("relay"))
    lab.stop_agent()
    lab.run("virsh destroy relay")
    lab.start_agent()
    assert_rival_is_refused(lab)
    lab.run("virsh 'start relay; destroy relay'")
    assert_rival_is_refused(lab)
    assert lab.vms()["relay"]["vcpus"][0]["task_id"] == task_id

    # As at boot: a new module, and no libvirt yet.
    lab.stop_agent()
    lab.run(f"pkill -STOP -x libvirtd; {UNLOAD}; modprobe ssm")
    try:
        lab.start_agent()
        assert_rival_is_refused(lab)
    finally:
        lab.run("pkill -CONT -x libvirtd")

    lab.run("virsh undefine relay")
    await_states(lab)
    lab.run(RIVAL)


def test_others_may_use_the_idle_slots(lab):
    lab.configure(housekeeping=False)
    lab.define("relay", f"{KEPT} deadline='3ms'")
    await_states(lab, relay="kept")
    # The trace shows who has a core only from a switch on.
    with lab.tracing(0.05) as recording:
        other, = lab.hogs_on(2, "-o 0")
        lab.mark("hog")
    assert_pattern(recording.trace, 2, {other: "o"}, "o", recording.trace.between("hog", "stop"))
    lab.run("virsh start relay")
    assert_pattern(lab.trace(), 2, {other: "o", lab.vcpu_threads("relay")[0]: "r"}, "rrroo")


def test_the_flag_keeps_and_frees_room_and_a_refusal_stores_nothing(lab):
    lab.define("relay")
    lab.define("other")
    options = "--budget 3ms --period 5ms --cores 2"
    assert lab.tt_vm(f"add relay {options} --keep")["state"] == "kept"
    assert 'keep="yes"' in lab.run("virsh dumpxml relay")
    lab.fails(f"tt-vm add other {options} --keep", 3, "'relay")
    assert "schedule" not in lab.run("virsh dumpxml other")

    lab.run("virsh start relay; tt-vm update relay --no-keep; virsh destroy relay")
    await_states(lab)
    lab.run("virsh start relay; tt-vm update relay --keep; virsh destroy relay")
    assert states(lab) == {"relay": "kept"}
    lab.run("tt-vm remove relay")
    assert not states(lab)


@pytest.mark.parametrize("way", ["file", "profile"])
def test_the_config_keeps_room_for_a_transient_domain(lab, way):
    path = lab.put("relay.xml", domain_xml("relay", RELAY if way == "file" else None))
    if way == "file":
        lab.configure(keep=[path])
    else:
        lab.configure(profiles=PROFILES, domains={"relay": "relay"})
    for _ in "each has a new UUID", "which the room is not tied to":
        assert states(lab) == {"relay": "kept"}
        assert_rival_is_refused(lab)
        lab.run(f"virsh create {path}")
        assert states(lab) == {"relay": "scheduled"}
        assert [promise.tid for promise in lab.promises("relay")] == lab.vcpu_threads("relay")
        lab.run("virsh destroy relay")
    assert_rival_is_refused(lab)


def test_room_that_cannot_be_kept_shows_and_is_taken_once_it_is_free(lab):
    rival = lab.run_task("--budget 3ms --period 5ms --cores 2", "sleep 999")
    lab.define("relay", KEPT)
    await_states(lab, relay="absent")
    assert "its room cannot be kept" in lab.vms()["relay"]["reason"]
    lab.run("tt-vm reload")
    lab.run(f"kill {rival.tid}")
    await_states(lab, relay="kept")


def test_room_stays_while_its_definition_cannot_be_read(lab):
    path = lab.put("relay.xml", domain_xml("relay", RELAY))
    lab.configure(keep=[path])
    lab.stop_agent()
    lab.run(f"mv {path} /tmp/away.xml")
    lab.start_agent()
    await_states(lab, relay="absent")
    assert path in lab.vms()["relay"]["reason"]
    assert_rival_is_refused(lab)
    lab.run(f"mv /tmp/away.xml {path}; tt-vm reload")
    await_states(lab, relay="kept")


def test_the_definition_of_a_running_kept_vm_has_to_fit(lab):
    lab.start_vm("relay", KEPT)
    lab.run_task("--budget 1ms --period 5ms --cores 2", "sleep 999")
    lab.fails("tt-vm update relay --config --budget 4500us", 3, "'sleep")
    assert any("only the room of its running policy" in note
               for note in notes_of(lab.tt_vm("update relay --live --budget 2ms")))


def test_a_vm_that_was_brought_back_without_its_policy_can_be_stopped(lab):
    lab.run_task("--budget 3ms --period 5ms --cores 2", "sleep 999")
    lab.define("relay", RELAY)
    lab.run("virsh autostart relay")
    lab.fails("virsh start relay", 1, "'sleep")
    lab.run("tt-vm remove relay")
    lab.wait_until(lambda: "the agent has started it" in lab.log())
    lab.run("virsh destroy relay")
    # In the domain's own lane, so after the agent has looked at it.
    lab.run("tt-vm remove relay")
    assert lab.run("virsh domstate relay") == "shut off"


def test_autostart_vms_that_do_not_fit_together_are_warned_of(lab):
    lab.define("relay", RELAY)
    lab.define("test")
    lab.run("virsh 'autostart relay; autostart test'")
    assert not notes_of(lab.tt_vm("add test --config --budget 1ms --period 5ms --cores 2"))
    note, = notes_of(lab.tt_vm("update test --config --budget 3ms"))
    assert "do not fit together" in note and "'relay'" in note and "'test'" in note
    assert note in lab.run("tt-vm list") and note in lab.run("tt-vm doctor")
    assert "tt_vm_autostart_misfit 1" in lab.run("tt-vm metrics")
    for option, is_warned_of in ("--disable", False), ("", True):
        lab.run(f"virsh autostart {option} test")
        lab.wait_until(lambda: ("warning" in lab.tt_vm("list")) == is_warned_of)


def test_a_vm_that_could_not_autostart_shows_and_is_started_once_it_can(lab):
    rival = lab.run_task("--budget 3ms --period 5ms --cores 2", "sleep 999")
    lab.define("relay", RELAY)
    lab.run("virsh autostart relay")
    lab.stop_agent()
    lab.fails("virsh start relay", 1, "agent")
    lab.start_agent()
    await_states(lab, relay="absent")
    reason = lab.vms()["relay"]["reason"]
    assert "it should run, but cannot start" in reason and "'sleep" in reason
    assert reason in lab.run("tt-vm list") and reason in lab.run("tt-vm doctor")
    metrics = lab.run("tt-vm metrics").splitlines()
    assert any(line.startswith("tt_vm_domain_absent{") and line.endswith("} 1") for line in metrics)
    assert any("reason_info{" in line and "cannot start" in line for line in metrics)

    lab.run(f"kill {rival.tid}")
    await_states(lab, relay="scheduled")
    lab.wait_until(lambda: "the agent has started it" in lab.log())
    assert_kept(lab.trace(), lab.promises("relay"))

    lab.run("virsh destroy relay")
    lab.stop_agent()
    lab.start_agent()
    # In the domain's own lane, so after the agent has looked at it.
    lab.run("tt-vm update relay --budget 3ms")
    assert not states(lab) and lab.run("virsh domstate relay") == "shut off"


def test_replace_sets_exactly_the_policy_and_says_whether_that_changed_anything(lab):
    lab.start_vm("vm", f"{KEPT} deadline='4ms' background='yes'", 2,
                 overrides="<tt:vcpu id='1' cores='3'/>")
    line = "add vm --replace --budget 1ms --period 5ms"
    before = lab.all_about("vm")
    assert lab.tt_vm(f"{line} --dry-run")["changed"]
    lab.fails("tt-vm add vm --replace --budget 5ms --period 5ms", 3)
    assert lab.all_about("vm") == before

    result = lab.tt_vm(line)
    assert result["changed"]
    lab.await_slot(result["start"])
    for scope in "", "--inactive":
        element, = (text for text in lab.run(f"virsh dumpxml vm {scope}").splitlines()
                    if "tt:" in text)
        assert element.split()[2:] == ['budget="1ms"', 'period="5ms"/>']
    assert_kept(lab.trace(), lab.promises("vm"))
    assert not lab.tt_vm(line)["changed"]
    assert "Nothing has changed" in lab.run(f"tt-vm {line}")

    lab.run("tt-vm update vm --config --budget 2ms")
    assert [lab.tt_vm(line)["changed"] for _ in range(2)] == [True, False]
    lab.run("virsh destroy vm")
    assert not lab.tt_vm(line)["changed"] and not states(lab)

"""Reservations for a VM's vhost workers and I/O threads. tests/long measures what they bring."""

import json

import pytest
from host import BOUND, NAMESPACE
from network import bridge, interface_xml

POLICY = "budget='2ms' period='10ms' cores='2'"
IO = "<tt:io budget='1ms' deadline='5ms' period='10ms'/>"
UUID = "5f1c0a52-7d53-4c1b-9f0e-1d2c3b4a5968"


@pytest.fixture
def host(lab):
    with bridge(lab):
        yield lab


def io_policies(host):
    """Each I/O thread's policy by /proc. QEMU's monitor has a thread of that kind too."""
    return {tid: host.thread(tid).policy for tid, name in host.qemu_threads("plc").items()
            if name.startswith(("vhost-", "IO iothread"))}


def listed(host):
    return {task["name"]: task["tid"] for task in host.vms()["plc"].get("io", [])}


def assert_all_bound(host, count):
    host.wait_until(lambda: len(listed(host)) == count)
    assert io_policies(host) == dict.fromkeys(listed(host).values(), BOUND)


def test_io_threads_get_slots_with_their_vm_and_as_they_are_plugged_in(host):
    host.start_vm("plc", POLICY, overrides=IO, more="<iothreads>1</iothreads>",
                  devices=interface_xml("<driver queues='2'/>"))
    assert_all_bound(host, 3)
    assert {host.thread(tid).allowed for tid in io_policies(host)} == {"2"}
    at_start = listed(host)
    assert list(at_start) == ["plc/io0", "plc/io1", "plc/io2"]

    host.run(f"virsh 'iothreadadd plc 7; attach-device plc {host.put('nic', interface_xml())}'")
    assert_all_bound(host, 5)
    assert at_start.items() < listed(host).items()
    before = listed(host)
    host.run("virsh iothreaddel plc 1")
    assert_all_bound(host, 4)
    assert listed(host).items() < before.items()
    assert 'tt_vm_io_budget_seconds{vm="plc"' in host.run("tt-vm metrics")
    assert " io4 " in host.run("tt-vm list")
    assert len(host.json("tt-vm top --json --count 1")["rows"]) == 5

    host.run("virsh destroy plc")
    assert not host.tt_vm("dump")["tasks"]


def test_io_that_does_not_fit_is_refused_with_the_vm(host):
    heavy = "<tt:io budget='3ms' period='10ms'/>"
    host.define("plc", POLICY, overrides=heavy, more="<iothreads>2</iothreads>",
                devices=interface_xml())
    host.fails("virsh start plc", 1, "io: ", "the largest budget that would be accepted is 2ms")
    assert not host.tt_vm("dump")["tasks"]

    host.tt_vm("update plc --io-budget 2ms --io-deadline 9ms")
    host.run("virsh start plc")
    assert_all_bound(host, 3)
    before = host.all_about("plc")
    host.fails("tt-vm update plc --io-budget 3ms", 3, "io: ")
    assert host.all_about("plc") == before

    host.run("virsh iothreadadd plc 3")
    host.wait_until(lambda: host.vms()["plc"]["state"] == "degraded")
    assert sorted(io_policies(host).values()) == [0, *[BOUND] * 3]
    host.tt_vm("update plc --io-cores 2-3")
    assert_all_bound(host, 4)
    assert host.vms()["plc"]["state"] == "scheduled"

    host.tt_vm("update plc --no-io")
    assert set(io_policies(host).values()) == {0} and not listed(host)
    assert {host.thread(tid).allowed for tid in io_policies(host)} == {"0-1"}
    assert 'policy="none"' in host.run(f"virsh metadata plc {NAMESPACE} --config")


def test_a_vcpu_gives_way_to_io_that_fits_on_one_core_only(lab):
    lab.run_task("--budget 2ms --period 10ms --cores 3")
    lab.start_vm("plc", "budget='5ms' period='10ms'", more="<iothreads>1</iothreads>")
    assert lab.promises("plc")[0].core == 2
    lab.run("tt-vm remove plc")
    lab.tt_vm("add plc --budget 5ms --period 10ms --io-budget 6ms --io-period 10ms --io-cores 2")
    threads = [*lab.vcpu_threads("plc"), *io_policies(lab)]
    assert [lab.thread(tid).allowed for tid in threads] == ["3", "2"]


def test_a_hold_and_a_profile_cover_a_gangs_io(lab):
    io = {"budget": "1ms", "period": "10ms"}
    lab.configure(profiles={"bay": {"budget": "2ms", "period": "10ms", "gang": True, "io": io}})
    held = lab.api("reserve", uuid=UUID, vcpus=2, io_threads=2, policy={"profile": "bay"})["result"]
    lab.start_vm("plc", "profile='bay'", 2, more=f"<uuid>{UUID}</uuid><iothreads>2</iothreads>")
    assert_all_bound(lab, 2)
    for kind in ("vcpus", "io"):
        assert ([task["task_id"] for task in lab.vms()["plc"][kind]]
                == [task["task_id"] for task in held[kind]])
    lab.run("virsh 'iothreaddel plc 1; iothreaddel plc 2'")
    assert any("reserves nothing" in note for note in lab.tt_vm("update plc --gang")["notes"])

    for policy, words in (({"io": {"offset": "1ms"}}, "offset"), ({"io": 3}, "io: ")):
        request = lab.put("call", json.dumps(
            {"version": 1, "method": "update", "params": {"domain": "plc", "policy": policy}}))
        reply = lab.json(f"socat -t 60 - UNIX:/run/tt-vm/agent.sock <{request}")
        assert reply["error"]["kind"] == "invalid" and words in reply["error"]["message"]

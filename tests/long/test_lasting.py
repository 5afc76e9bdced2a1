"""What has to outlast a restart: the policy of a transient domain, and the offline table."""

import re

from checks import assert_kept
from host import BOUND, domain_xml, notes_of

UUID = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58"
PROFILES = {"small": {"budget": "20%", "period": "100Hz"}, "huge": {"budget": 20, "period": 20}}
SAVED = "/var/lib/tt-vm/table.json"


def create(lab, name, *arguments, **options):
    return f"virsh create {lab.put('vm.xml', domain_xml(name, *arguments, **options))}"


def restart_schedule(lab, meanwhile=""):
    """As after a reboot, the agent finds a module with nothing in it."""
    lab.stop_agent()
    lab.run(f"echo stopped >/sys/kernel/ssm/state; {meanwhile}")
    lab.start_agent()


def test_the_config_gives_a_transient_domain_its_profile_at_each_start(lab):
    lab.configure(profiles=PROFILES,
                  domains={"one-7": "small", "greedy": "huge", UUID.upper(): "small"})
    for _ in range(2):
        lab.run(f"virsh destroy one-7 || :; {create(lab, 'one-7')}")
        promise, = lab.promises("one-7")
        assert (promise.budget, promise.period) == (2, 10)
    assert_kept(lab.trace(), [promise])
    lab.fails("tt-vm remove one-7", 2, "from 'domains' in the host's config")

    lab.fails(create(lab, "greedy"), 1, "refused: domain 'greedy'", "105% booked")
    lab.run(create(lab, "greedy", more=f"<uuid>{UUID}</uuid>"))
    assert lab.promises("greedy")[0].budget == 2
    lab.run("virsh destroy greedy")
    lab.run(create(lab, "greedy", "budget='3ms' period='10ms'"))
    assert lab.promises("greedy")[0].budget == 3

    lab.run("virsh destroy one-7")
    lab.stop_agent()
    lab.fails(create(lab, "one-7"), 1, "tt-vmd")
    lab.run(create(lab, "unnamed"))
    lab.start_agent()
    note, = notes_of(lab.tt_vm("add unnamed --budget 1ms --period 10ms"))
    assert "transient, so the policy is lost when it stops" in note


def test_the_table_is_back_before_a_vm_needs_it(lab):
    lab.load([{"name": "plc", "budget": 2, "period": 5}, {"name": "b", "budget": 1, "period": 10}])
    dump = lab.tt_vm("dump")
    lab.load([{"name": "trial", "budget": 1, "period": 5}], "--live")
    lab.load([], "--dry-run")
    lab.stop_agent()
    lab.start_agent()
    assert list(lab.tasks()) == ["trial"]

    restart_schedule(lab)
    assert lab.tt_vm("dump") == dump
    lab.start_vm("vm", "task='plc'")
    assert_kept(lab.trace(), lab.promises("vm"))
    restart_schedule(lab)
    lab.wait_until(lambda: lab.thread(lab.vcpu_threads("vm")[0]).policy == BOUND)
    lab.run("virsh destroy vm")

    restart_schedule(lab, "sed -i s/1ms/2ms/ /etc/tt-vm/config.json")
    assert not lab.tasks()
    assert re.search(f"{SAVED} is not loaded.*slots of 1ms, which is no multiple", lab.log())
    lab.run(f"test -e {SAVED}; tt-vm load - <<<'{{\"version\": 1}}'; test ! -e {SAVED}")


def test_a_table_that_cannot_be_saved_says_so(lab):
    lab.run(f"mkdir {SAVED}.partial")
    try:
        note, = lab.load([{"name": "a", "budget": 1, "period": 5}])["notes"]
    finally:
        lab.run(f"rmdir {SAVED}.partial")
    assert "a reboot will undo that: cannot write" in note and list(lab.tasks()) == ["a"]

"""Real corosync and Pacemaker place VMs in two labs. The commands are those of docs/pacemaker.md.

It is one story, since a cluster takes long to form.
"""

import json
import re
import shlex
import time
from contextlib import closing

import pytest
from checks import assert_owned
from host import NOBODY, domain_xml, fixed
from pacemaker_cluster import Cluster, pairs, primitive
from programs import TOP

AGENT = "/usr/lib/ocf/resource.d/tt-vm/Admission"
# Slots are 20 ms, so there are five in each period.
FIRST_SLOT = "budget='20ms' period='100ms' offset='0' deadline='20ms'"
THIRD_SLOT = {"budget": "20ms", "period": "100ms", "offset": "40ms", "deadline": "20ms"}
LAST_TWO_SLOTS = "budget='40ms' period='100ms' offset='60ms' deadline='40ms'"
CONFIG = {"profiles": {"third": THIRD_SLOT}, "domains": {"relay": "third"}}
ODD_NAME = "<é> \"$(x)\" & 'y'"


def as_on_the_page(cluster, beginning):
    """Runs the page's command that begins so. Its output must have the lines that are shown."""
    page = (TOP / "docs/pacemaker.md").read_text()
    (command, shown), = re.findall(rf"^    \$ ({beginning}.*)\n((?:    .*\n)*)", page, re.M)
    printed = cluster.run(command)
    assert printed.split() == shown.split() or not shown, printed


def qemu(node, name):
    return int(node.run(f"cat /run/libvirt/qemu/{name}.pid"))


def occupy(node, name, offset):
    """Takes one slot of each period, with a task that Pacemaker knows nothing of."""
    return node.run_task(f"{fixed(1, offset, 1, 5)} --name {shlex.quote(name)}", "sleep 9999").tid


def assert_in_slots(node, pattern, **letters):
    symbols = {}
    for name, letter in letters.items():
        tid, = node.vcpu_threads(name)
        symbols[tid] = letter
    assert_owned(node.trace_turns(tid, 20), 1, symbols, pattern)


def room_that_is_held_or_kept_fits_only_its_own_vm(cluster, one, two):
    def fits(name, policy, more=""):
        return "result" in two.api("fits", xml=domain_xml(name, policy, more=more))

    uuid, third = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58", FIRST_SLOT.replace("'0'", "'40ms'")
    assert "result" in two.api("reserve", uuid=uuid, policy=THIRD_SLOT)
    assert fits("held", third, f"<uuid>{uuid}</uuid>") and not fits("other", third)
    two.api("release", uuid=uuid)
    assert fits("other", third) and not two.vms()
    two.define("kept", f"{third} keep='yes'")
    two.wait_until(two.vms)
    assert fits("kept", third) and not fits("other", third)
    two.run("virsh undefine kept")
    two.wait_until(lambda: not two.vms())
    request = two.put_request("call", "fits", xml=domain_xml("other", third))
    assert "permission denied" in two.run(
        f"{NOBODY} socat -t 60 - UNIX:/run/tt-vm/agent.sock <{request}")


def enabling_disturbs_nothing_and_shuns_a_node_without_tt_vm(cluster, one, two):
    one.configure(**CONFIG)
    # Only the guests whose slots are traced spin, since that slows the emulator.
    cluster.put_domain("plc", FIRST_SLOT, guest="halt")
    cluster.put_domain("twin", FIRST_SLOT, guest="halt")
    cluster.put_domain("relay", None)
    cluster.put_domain("hmi", LAST_TWO_SLOTS)
    cluster.put_domain("office", None, guest="halt")
    two.run(f"mv {AGENT} /root")
    one.run("virsh create /etc/vms/plc.xml")
    before = qemu(one, "plc")
    cluster.add("resources", primitive("plc"))
    cluster.wait(lambda status: status.has(plc="lab1"))

    as_on_the_page(cluster, "tt-vm pacemaker enable")
    assert cluster.nodes[0].json("tt-vm pacemaker enable --json") == {"changed": False}
    assert cluster.settle().answer("lab2", "plc") == "no: tt-vm is not installed on this node"
    two.run(f"mv /root/Admission {AGENT}; crm_resource --refresh --resource tt-vm --node lab2")
    cluster.wait(lambda status: status.answer("lab2", "plc") == "yes")
    assert qemu(one, "plc") == before


def new_vms_start_only_where_they_fit(cluster, one, two):
    with cluster.answers_frozen():
        cluster.add("resources", primitive("twin"))
        assert cluster.settle().has(twin=None)
    # lab1 has enough time left, but not in that window.
    cluster.wait(lambda status: status.has(plc="lab1", twin="lab2")
                 and status.answer("lab2", "plc").startswith("no"))
    assert not one.history("refused")


def vms_that_run_are_adopted(cluster, one, two):
    one.run("virsh create /etc/vms/relay.xml")
    two.run("virsh create /etc/vms/office.xml")
    before = qemu(one, "relay"), qemu(two, "office")
    with cluster.answers_frozen():
        cluster.add("resources", primitive("relay"), primitive("office"))
        assert cluster.settle().has(relay="lab1", office="lab2")
    cluster.wait(lambda status: status.has(relay="lab1", office="lab2")
                 and "has none on this node" in status.answer("lab2", "relay"))
    assert (qemu(one, "relay"), qemu(two, "office")) == before
    two.run(f"""jq '. + {json.dumps(CONFIG)}' /etc/tt-vm/config.json >/tmp/config.json
        cp /tmp/config.json /etc/tt-vm; tt-vm reload""")
    cluster.wait(lambda status: status.answer("lab2", "relay") == "yes")


def a_move_that_cannot_fit_is_not_tried(cluster, one, two):
    before = qemu(one, "plc")
    as_on_the_page(cluster, "crm_resource --resource plc --move")
    assert cluster.settle().has(plc="lab1")
    as_on_the_page(cluster, "crm_mon")
    assert qemu(one, "plc") == before and not two.history("refused")
    cluster.run("crm_resource --resource plc --clear")


def silence_stops_no_vm_and_attracts_none(cluster, one, two):
    def processes():
        return qemu(one, "plc"), qemu(one, "relay"), qemu(two, "twin"), qemu(two, "office")

    before, places = processes(), {"plc": "lab1", "relay": "lab1", "twin": "lab2", "office": "lab2"}
    two.stop_agent()
    status = cluster.wait(lambda status: "agent is not running" in status.answer("lab2", "relay"))
    assert status.answer("lab2", "twin") == "yes"
    cluster.run("crm_resource --resource relay --move --node lab2")
    assert cluster.settle().has(**places)

    with cluster.answers_frozen():
        cluster.on_each(f"for vm in {' '.join(places)}; do attrd_updater -D -n tt-vm-$vm; done")
        cluster.wait(lambda status: not any(status.answer(node, vm) for vm in places
                                            for node in ("lab1", "lab2")))
        assert cluster.settle().has(**places) and processes() == before
        cluster.run("crm_resource --resource relay --clear")
        two.start_agent()
    cluster.wait(lambda status: status.answer("lab2", "relay") == "yes")


def a_refused_migration_leaves_the_vm_running(cluster, one, two):
    before = qemu(one, "relay")
    with cluster.answers_frozen():
        squatter = occupy(two, ODD_NAME, 2)
        cluster.run("crm_resource --resource relay --move --node lab2")
        cluster.wait(lambda status: "relay_migrate_to_0" in status.failures)
        assert "relay" in cluster.settle().blocked and two.history("refused", "relay")
    cluster.wait(lambda status: status.has(relay="lab1") and not status.blocked)
    assert ODD_NAME.replace("é", r"\xc3\xa9") in cluster.settle().answer("lab2", "relay")
    assert qemu(one, "relay") == before
    assert_in_slots(one, "..r..", relay="r")

    two.run(f"kill {squatter}")
    cluster.wait(lambda status: status.has(relay="lab2"))
    assert "migrated" in two.run("virsh domstate --reason relay")
    cluster.run("crm_resource --resource relay --clear")


def another_failure_is_left_for_the_operator(cluster, one, two):
    cluster.put_domain("broken", "budget='20ms' period='400ms'", guest="missing")
    cluster.add("resources", primitive("broken"))
    cluster.wait(lambda status: status.failed_on("broken") == {"lab1", "lab2"})
    with cluster.answers_frozen():
        cluster.set_role("broken", "Stopped")
        cluster.on_each(f"{AGENT} monitor")
        assert cluster.settle().failed_on("broken") == {"lab1", "lab2"}
        # Unless the agent may have been down at the time.
        two.stop_agent()
        two.start_agent()
        two.run(f"{AGENT} monitor")
        cluster.wait(lambda status: status.failed_on("broken") == {"lab1"})
        cluster.run("""cibadmin --delete --xml-text '<primitive id="broken"/>'
            crm_resource --cleanup""")


def a_refused_start_is_tried_again_if_room_has_come_free(cluster, one, two):
    squatters = [occupy(one, "squatter", 3)]
    cluster.add("resources", f"""<group id='panel'><meta_attributes id='panel-meta'>
        {pairs('panel', {'target-role': 'Stopped'})}</meta_attributes>{primitive('hmi')}</group>""")
    cluster.wait(lambda status: status.answer("lab2", "panel") == "yes" and status.has(hmi=None)
                 and "'squatter'" in status.answer("lab1", "panel")
                 and not status.answer("lab1", "broken"))
    with cluster.answers_frozen():
        squatters.append(occupy(two, "squatter", 3))
        cluster.set_role("panel", "Started")
        cluster.wait(lambda status: status.failed_on("hmi") == {"lab2"})
        two.run(f"kill {squatters[1]}")
    cluster.wait(lambda status: status.has(hmi="lab2"))
    cluster.run("grep 'tt-vm-panel.*no: it was refused a moment ago.*squatter' "
                "/var/log/pacemaker/pacemaker.log")
    one.run(f"kill {squatters[0]}")


def a_dead_nodes_vms_come_back_in_their_slots(cluster, one, two):
    resources = {"relay": "relay", "hmi": "panel"}
    # That leaves lab1 room for relay or for hmi, but not for both.
    squatter = occupy(one, "newcomer", 1)
    cluster.wait(lambda status: all(status.answer("lab1", each) == "yes"
                                    for each in resources.values()))
    before = qemu(one, "plc")

    with cluster.answers_frozen():
        cluster.kill(two)
        status = cluster.wait(lambda status: status.banned)
    (loser,), (winner,) = status.banned, set(resources) - status.banned
    status = cluster.wait(lambda status: status.has(
        plc="lab1", office="lab1", twin=None, **{winner: "lab1", loser: None}))
    assert "105% booked" in status.answer("lab1", resources[loser])
    assert "'plc/vcpu0'" in status.answer("lab1", "twin")
    assert [event["name"] for event in one.history("refused")] == [loser]

    one.run(f"kill {squatter}")
    cluster.wait(lambda status: status.has(plc="lab1", relay="lab1", hmi="lab1"))
    assert qemu(one, "plc") == before
    assert_in_slots(one, "..rhh", relay="r", hmi="h")


def stopping_and_disabling_stop_no_vm(cluster, one, two):
    before = {name: qemu(one, name) for name in ("plc", "relay", "hmi", "office")}
    cluster.set_role("tt-vm-clone", "Stopped")
    cluster.wait(lambda status: "does not run here" in status.answer("lab1", "twin"))
    cluster.set_role("twin", "Stopped")
    cluster.settle()
    as_on_the_page(cluster, "tt-vm pacemaker disable")
    assert cluster.settle().has(**dict.fromkeys(before, "lab1"))
    assert {name: qemu(one, name) for name in before} == before
    assert "tt-vm" not in cluster.run("cibadmin --query --scope configuration; crm_mon -1A")


STORY = [room_that_is_held_or_kept_fits_only_its_own_vm,
         enabling_disturbs_nothing_and_shuns_a_node_without_tt_vm,
         new_vms_start_only_where_they_fit,
         vms_that_run_are_adopted,
         a_move_that_cannot_fit_is_not_tried,
         silence_stops_no_vm_and_attracts_none,
         a_refused_migration_leaves_the_vm_running,
         another_failure_is_left_for_the_operator,
         a_refused_start_is_tried_again_if_room_has_come_free,
         a_dead_nodes_vms_come_back_in_their_slots,
         stopping_and_disabling_stop_no_vm]


@pytest.fixture
def cluster(tmp_path):
    with closing(Cluster()) as cluster:
        cluster.form(str(tmp_path / "link"))
        yield cluster


def test_pacemaker_places_vms_only_where_they_fit(cluster):
    one, two = cluster.nodes
    for step in STORY:
        began = time.monotonic()
        step(cluster, one, two)
        print(f"{step.__name__}: {time.monotonic() - began:.0f} s")

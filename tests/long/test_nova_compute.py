"""Real Nova, Placement and Keystone, with nova-compute on two labs. docs/openstack.md is the guide.

Each host has one TT core with slots of 20 ms, of which housekeeping leaves 950 millicores. The
scheduler tries the first host first.
"""

import re
import shlex
import uuid
from statistics import median

import pytest
from checks import assert_owned
from host import BOUND
from openstack_cloud import RESOURCE, Cloud
from openstack_control import FROM_A_LAB, SPINS, ini
from programs import TOP

PAGE = (TOP / "docs/openstack.md").read_text()
CORE = 1
# Its window is the same as that of the page's flavor.
CLASHING = "--budget 20ms --period 100ms --deadline 20ms"


def on_page(words):
    """The page's first command with these words, and the line that it shows as the output."""
    found = re.search(rf"^ {{4,}}(?:\$ )?(.*{re.escape(words)}.*)\n *(.*)", PAGE, re.M)
    return found[1].replace("sudo ", ""), found[2]


def assert_as_on_page(host, words):
    command, output = on_page(words)
    assert host.run(command) == output


def old_flavor(cloud, name, millicores, **policy):
    """As the manual of earlier releases had operators make one."""
    return cloud.flavor(name, {
        f"resources:{RESOURCE}": str(millicores), "trait:CUSTOM_TT_SLOT_20000US": "required",
        **{f"tt:{key}": value for key, value in policy.items()}})


def set_up(cloud):
    """Returns the ID of the page's flavor."""
    first = cloud.hosts[0]
    for host in cloud.hosts:
        host.run(on_page("tt-vm provider-config")[0])
    cloud.start_computes()
    assert_as_on_page(first, "tt-vm-nova sync")
    for host in cloud.hosts:
        host.start_service()
    cloud.wait_until(lambda: all("CUSTOM_TT_POLICY" in cloud.of_provider(host, "traits")
                                 for host in cloud.hosts))
    assert_as_on_page(first, "tt-vm flavor")
    command = re.sub(r"\$\((.*)\)", lambda inner: first.run(inner[1]),
                     on_page("openstack flavor create")[0])
    cloud.flavor("ordinary", {"hw:cpu_policy": "shared"})
    return cloud.client(*shlex.split(command)[1:], "-f", "value", "-c", "id")


@pytest.fixture(scope="module")
def running_cloud(tmp_path_factory):
    cloud = Cloud(tmp_path_factory.mktemp("cloud"))
    try:
        cloud.start()
        cloud.plc = set_up(cloud)
        yield cloud
    finally:
        cloud.close()


def clean_up(cloud):
    cloud.delete_all()
    for host in cloud.hosts:
        host.run("pkill -x 'spin|sleep' || true")
        host.reconfigure("--force", slot="20ms", profiles=None, flavors=None, nova_config=None)
        assert not host.new_kernel_warning()
    cloud.await_free(950, 950)


@pytest.fixture
def cloud(running_cloud):
    yield running_cloud
    clean_up(running_cloud)


def timing(host, server):
    """The budget and the period in milliseconds, of a vCPU that Linux too says is bound."""
    instance = host.instance(server)
    vcpu, = instance["vcpus"]
    assert instance["state"] == "scheduled" and host.thread(vcpu["tid"]).policy == BOUND
    slot_ms = host.tt_vm("status")["slot_ns"] / 1e6
    return round(vcpu["budget"] * slot_ms, 3), round(vcpu["period"] * slot_ms, 3)


def assert_has_its_share(host, server):
    """Of the page's flavor, against a SCHED_FIFO hog.

    The labs run on the wall clock, where this machine may stall any one period. Hence the median.
    """
    promise, = host.promises(host.instance(server)["name"])
    # The firmware sleeps now and then, and only the image's boot sector wants all it can get.
    host.wait_until(lambda: "EIP=00007c00" in host.run(
        f"virsh qemu-monitor-command {server} --hmp info registers"), 300)
    hog, = host.hogs_on(CORE, "-f 99")
    trace = host.trace_turns(promise.tid, 30)
    host.run(f"kill {hog}")
    assert_owned(trace, CORE, {promise.tid: "v"}, "vv...")
    share = median(trace.time_on(promise.tid, CORE, *trace.span(period)) / 100e6
                   for period in promise.periods(trace.between(), trace.slot_ns))
    print(f"timing: on {host.name} the vCPU had {share:.1%} of the core in the median period")
    assert 0.35 < share < 0.45 and trace.time_on(hog, CORE)


def test_an_instance_has_its_slots_after_a_boot_a_hard_reboot_and_a_live_migration(cloud):
    first, second = cloud.hosts
    server = cloud.boot("plc", cloud.plc, SPINS)
    assert timing(first, server) == (40, 100)
    assert_has_its_share(first, server)
    assert cloud.free(first) == 550

    before = first.instance(server)["vcpus"][0]["tid"]
    assert cloud.act(server, reboot={"type": "HARD"})["status"] == "ACTIVE"
    first.stop_agent()
    cloud.await_free(0, 950)
    first.start_agent()
    cloud.await_free(550, 950)
    vcpu, = first.instance(server)["vcpus"]
    assert timing(first, server) == (40, 100) and vcpu["tid"] != before

    clashing = second.run_task(CLASHING, "sleep 9999")
    cloud.await_free(550, 750)
    assert cloud.migrate(server) != "completed"
    assert cloud.settled(server)["status"] == "ACTIVE" and not second.instance(server)
    assert first.instance(server)["vcpus"][0]["task_id"] == vcpu["task_id"]
    command, output = on_page("server show")
    shown = cloud.client(*shlex.split(command)[1:], user="tenant")
    assert shown.partition("Z: ")[2] == output.partition("Z: ")[2] != ""

    second.run(f"kill {clashing.tid}")
    cloud.await_free(550, 950)
    assert cloud.migrate(server) == "completed"
    assert timing(second, server) == (40, 100) and not cloud.show(server)["description"]
    assert_has_its_share(second, server)
    cloud.await_free(950, 550)
    assert not first.instance(server)

    # Nova's first step in a migration, made by hand so that it lasts.
    held, migration = cloud.call("placement", "GET", f"/allocations/{server}"), str(uuid.uuid4())
    cloud.call("placement", "POST", "/allocations", {
        server: {**held, "allocations": {}}, migration: {**held, "consumer_generation": None}})
    report = second.run("tt-vm-nova sync")
    cloud.call("placement", "DELETE", f"/allocations/{migration}")
    assert "400 are charged, 0 withheld and 550 free" in report
    cloud.call("placement", "PUT", f"/allocations/{server}", {**held, "consumer_generation": None})


def test_a_refused_instance_goes_to_the_next_host_and_the_last_refusal_is_shown(cloud):
    first, second = cloud.hosts
    first.run_task(CLASHING, "sleep 9999")
    cloud.await_free(750, 950)
    moved = cloud.boot("moved", cloud.plc, description="Cell 4")
    assert timing(second, moved) == (40, 100) and cloud.show(moved)["description"] == "Cell 4"
    assert first.history("refused", second.instance(moved)["name"]) and not first.runs(moved)

    shown = cloud.show(cloud.boot("homeless", cloud.plc, description="Cell 5"))
    assert shown["status"] == "ERROR" and "Exceeded maximum number" in shown["fault"]["message"]
    assert re.fullmatch(r"Cell 5 \[tt-vm, .*: a host refused it: .*\]", shown["description"])
    cloud.await_free(750, 550)


def test_room_that_others_take_or_keep_is_not_offered(cloud):
    first, second = cloud.hosts
    first.run_task("--budget 60ms --period 100ms", "sleep 9999")
    second.define("archive", "budget='40ms' period='60ms' keep='yes'")
    cloud.await_free(350, 283)
    refusals = [host.history("refused") for host in cloud.hosts]
    shown = cloud.show(cloud.boot("late", cloud.plc))
    assert shown["status"] == "ERROR" and "No valid host was found" in shown["fault"]["message"]
    assert [host.history("refused") for host in cloud.hosts] == refusals

    second.run("virsh undefine archive")
    first.stop_service()
    assert_as_on_page(first, "tt-vm-nova withdraw")
    assert not cloud.of_provider(first, "allocations")
    first.start_service()
    cloud.await_free(350, 950)


def test_a_flavor_that_is_charged_and_has_no_policy_runs_nowhere(cloud):
    shown = cloud.show(cloud.boot("unknown", old_flavor(cloud, "tt.unknown", 200)))
    assert shown["status"] == "ERROR" and not any(host.runs(shown["id"]) for host in cloud.hosts)
    assert "'tt.unknown' is charged 200 millicores but has no policy" in shown["description"]


def test_an_ordinary_instance_boots_and_gets_slots_only_while_it_is_resized(cloud):
    first, second = cloud.hosts
    server = cloud.boot("web", "ordinary")
    assert first.runs(server) and not first.instance(server)

    # So that it stays on this host, since Nova would copy its disk with ssh.
    second.run_task("--budget 80ms --period 100ms", "sleep 9999")
    cloud.await_free(950, 150)
    assert cloud.act(server, resize={"flavorRef": cloud.plc})["status"] == "VERIFY_RESIZE"
    assert timing(first, server) == (40, 100)
    assert cloud.act(server, revertResize=None)["status"] == "ACTIVE"
    assert first.runs(server) and not first.instance(server)


def test_instances_from_before_an_upgrade_get_what_they_asked_for(cloud):
    first, _ = cloud.hosts
    first.stop_service()
    # Without a way to Nova, the host is as one of an earlier release.
    first.reconfigure(nova_config=[], profiles={"tuned": {"budget": "40ms", "period": "100ms"}},
                      flavors={"tt.mapped": "tuned"})
    small = {"budget": "20ms", "period": "100ms"}
    mapped = cloud.boot("mapped", old_flavor(cloud, "tt.mapped", 200, **small))
    unmapped = cloud.boot("unmapped", old_flavor(cloud, "tt.unmapped", 200, **small))
    bare = cloud.boot("bare", old_flavor(cloud, "tt.bare", 100))
    assert all(first.runs(server) and not first.instance(server) for server in (unmapped, bare))

    first.reconfigure(nova_config=None)
    first.start_service()
    cloud.wait_until(lambda: first.instance(unmapped))
    cloud.await_free(250, 950)
    assert (timing(first, mapped), timing(first, unmapped)) == ((40, 100), (20, 100))
    warning = f"Instance {mapped} takes 200 millicores more than its flavor is charged"
    cloud.wait_until(lambda: warning in (first.out / "tt-vm-nova.log").read_text())
    note = cloud.wait_until(lambda: cloud.show(bare)["description"])
    assert "runs without" in note and "has no policy" in note
    assert first.instance(bare)["state"] == "degraded"

    # An instance that is off is still owed its room.
    cloud.act(unmapped, **{"os-stop": None})
    assert "500 are charged, 200 withheld and 250 free" in first.run("tt-vm-nova sync")

    # This profile would give less than the flavor asks for.
    first.reconfigure(profiles={"tuned": {"budget": "20ms", "period": "200ms"}})
    first.wait_until(lambda: timing(first, mapped) == (20, 100), 60)


def test_without_novas_api_only_an_instance_that_is_not_charged_starts(cloud):
    first, _ = cloud.hosts
    ordinary, charged = cloud.boot("web", "ordinary"), cloud.boot("plc", cloud.plc)
    cloud.stop("api_os_compute")
    try:
        first.run(f"virsh destroy {charged}; virsh start $(virsh domname {charged})")
        assert timing(first, charged) == (40, 100)
        # As after a reboot of the host.
        first.run(f"virsh 'destroy {ordinary}; destroy {charged}'; rm /run/tt-vm/nova/*")
        first.run(f"virsh start $(virsh domname {ordinary})")
        start = f"virsh start $(virsh domname {charged})"
        first.fails(start, 1, "cannot find out what its flavor asks for", "charges 400 millicores")
    finally:
        cloud.start_api()
    first.run(start)
    assert timing(first, charged) == (40, 100)


def test_a_host_with_shorter_slots_takes_the_flavors_of_longer_ones(cloud):
    first, _ = cloud.hosts

    def slots():
        traits = " ".join(cloud.of_provider(first, "traits"))
        return set(re.findall(r"CUSTOM_TT_SLOT_(\w+)", traits))

    cloud.call("placement", "PUT", "/traits/CUSTOM_TT_SLOT_3000US")
    first.reconfigure(slot="1us")
    cloud.wait_until(lambda: slots() == {"1US", "3000US", "20000US"})
    server = cloud.boot("old", old_flavor(cloud, "tt.slots", 200, budget="1slots", period="5slots"))
    assert timing(first, server) == (20, 100)

    cloud.delete_all()
    first.reconfigure(slot="20ms")
    cloud.wait_until(lambda: slots() == {"20000US"})


def test_other_ways_to_log_in_work_and_a_failure_names_its_cause(cloud):
    first, _ = cloud.hosts
    account = cloud.account(FROM_A_LAB)
    user, = cloud.call("identity", "GET", "/users?name=nova")["users"]
    credential = cloud.call("identity", "POST", f"/users/{user['id']}/application_credentials",
                            {"application_credential": {"name": "host"}})["application_credential"]
    first.run("""openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \\
        -subj /CN=localhost -keyout /tmp/key.pem -out /tmp/authority.pem""")
    first.spawn("socat OPENSSL-LISTEN:5000,bind=127.0.0.1,fork,verify=0,key=/tmp/key.pem,"
                f"cert=/tmp/authority.pem TCP:{FROM_A_LAB}:{cloud.ports['identity']}")
    first.wait_until(lambda: first.run("ss -Hltn sport 5000"))
    first.reconfigure(nova_config=["/out/other.conf"])

    def sync(placement, **more):
        first.put("other.conf", ini({"placement": placement, **more}))
        result = first.attempt("tt-vm-nova sync")
        assert (result.returncode == 0) == ("950 free" in result.stdout)
        return result.stdout

    assert "950 free" in sync({"auth_section": "mine"}, mine={
        "auth_type": "v3applicationcredential", "auth_url": account["auth_url"],
        "application_credential_id": credential["id"],
        "application_credential_secret": credential["secret"]})
    secure = {**account, "auth_url": "https://localhost:5000/"}
    assert "950 free" in sync({**secure, "cafile": "/tmp/authority.pem"})
    assert "certificate" in sync(secure)
    assert "cannot log in to Keystone" in sync({**account, "password": "stale"})
    assert "in the region Atlantis" in sync({**account, "region_name": "Atlantis"})
    assert "auth_type: 'v3oidcpassword' is not" in sync({"auth_type": "v3oidcpassword"})
    assert "/out/other.conf: line 2: expected 'name = value'" in sync({"stray\nkey": ""})

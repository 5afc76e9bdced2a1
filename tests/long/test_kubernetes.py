"""Real Kubernetes: its control plane on this machine, and two labs as its nodes."""

import copy
import json
import random
import time
from collections import Counter, defaultdict

import pytest
from checks import assert_owned
from control_plane import GATES, RESOURCES, ControlPlane, await_true
from host import BOUND, UNLOAD, fixed
from kubernetes_node import Node, make_disk
from kubernetes_objects import CLAIMS, PODS, config, create_pod, devices, template, template_of
from manual import fenced_blocks
from programs import TOP, succeed, workload

PAGE = (TOP / "docs/kubernetes.md").read_text()
POD_EXAMPLE, VM_EXAMPLE = fenced_blocks("kubernetes.md", "yaml")
WINDOW = {"budget": "40ms", "period": "100ms", "deadline": "40ms"}
SMALL = {"budget": "20ms", "period": "100ms"}
EMPTY = {"big": {2: 950, 3: 950}, "small": {1: 950}}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = ControlPlane(tmp_path_factory.mktemp("kubernetes"))
    try:
        cluster.start()
        cluster.kubectl("apply", "-f", TOP / "vmm-agent/system/kubernetes.yaml")
        cluster.kubectl("apply", "-f-", stdin=f"{POD_EXAMPLE.split('---')[0]}---\n{VM_EXAMPLE}")
        make_disk(cluster.folder / "disk")
        yield cluster
    finally:
        cluster.close()


def join(cluster, name, *options):
    node = Node(name, cluster, cluster.folder / "disk", *options)
    try:
        await_true(lambda: cluster.offered(name) == EMPTY[name])
        cluster.kubectl("wait", "--for=condition=Ready", "--timeout=300s", f"node/{name}")
        yield node
    finally:
        node.close()


@pytest.fixture(scope="module")
def big_node(cluster):
    yield from join(cluster, "big")


@pytest.fixture
def small_node(cluster):
    yield from join(cluster, "small", "--cpus", "2", "--no-libvirt")
    cluster.call("DELETE", "/api/v1/nodes/small")
    await_true(lambda: not cluster.slices("small"))


def delete_pods(cluster):
    cluster.call("DELETE", PODS)
    await_true(lambda: not any(cluster.call("GET", kind)["items"] for kind in (PODS, CLAIMS)))


@pytest.fixture
def node(cluster, big_node):
    """Whatever a test has done, deleting its pods leaves nothing behind."""
    yield big_node
    print(big_node.run("tail -n 40 /var/log/tt-vm-dra.log; : >/var/log/tt-vm-dra.log"))
    big_node.run("pkill -x spin || :")
    delete_pods(cluster)
    await_true(lambda: not big_node.leftovers() and cluster.offered("big") == EMPTY["big"])
    assert not big_node.new_kernel_warning()


def await_running(cluster, name):
    return await_true(lambda: (pod := cluster.pod(name))["status"]["phase"] == "Running" and pod)


def await_warning(cluster, name, *words):
    assert words[0].partition(":")[0] in PAGE or words[0] == "Failed"
    await_true(lambda: all(word in cluster.warnings(name) for word in words))


def await_task(node, name, program="spin"):
    """Once its thread has become the program."""
    def task():
        task = node.tasks().get(name, {})
        comm = node.attempt(f"cat /proc/{task.get('tid')}/comm").stdout
        return comm.startswith(program) and task

    return await_true(task)


def assert_has_window(node, task):
    trace = node.trace_turns(task["tid"], 3)
    assert_owned(trace, task["core"], {task["tid"]: "p"}, "pp...")


def finding(node, check):
    report = json.loads(node.attempt("tt-vm doctor --json").stdout)
    return next((each for each in report["findings"] if each["check"] == check), None)


def test_the_pages_pod_has_its_slots_from_before_its_start_until_its_end(cluster, node):
    assert GATES in PAGE and "kubectl apply -f /usr/share/tt-vm/kubernetes.yaml" in PAGE
    node.run("pkill -STOP -x kubelet")
    pod = json.loads(cluster.kubectl("create", "--dry-run=client", "-ojson", "-f-",
                                     stdin=POD_EXAMPLE.split("---")[1]))
    create_pod(cluster, "plc", container=pod["spec"]["containers"][0],
               resourceClaims=pod["spec"]["resourceClaims"])
    await_true(lambda: cluster.pod("plc")["spec"].get("nodeName"))
    held, = node.tasks().values()
    assert held["awaits"] == "its container"
    node.run("pkill -CONT -x kubelet")

    assert "`default/plc/control`" in PAGE
    task = await_task(node, "default/plc/control")
    claim, = cluster.call("GET", CLAIMS)["items"]
    allocated, = claim["status"]["allocation"]["devices"]["results"]
    assert task["task_id"] == held["task_id"] and allocated["device"] == f"core-{task['core']}"
    assert_has_window(node, task)

    # Nobody can take its window while it restarts.
    node.run(f"pkill -STOP -x kubelet; kill -KILL {task['tid']}")
    await_true(lambda: node.tasks()["default/plc/control"]["container"] is None)
    node.fails(f"tt-vm run {fixed(task['core'], 0, 1, 5)} -- true", 3, "default/plc/control")
    node.run("pkill -CONT -x kubelet")
    again = await_task(node, "default/plc/control")
    assert again["task_id"] == task["task_id"] and again["tid"] != task["tid"]
    assert_has_window(node, again)
    assert cluster.offered("big") == EMPTY["big"]


def test_the_offer_follows_libvirts_vms_and_kept_room(cluster, node):
    node.start_vm("vm", "budget='40ms' period='100ms' cores='2'", guest="halt")
    node.define("off", "budget='60ms' period='100ms' cores='3' keep='yes'")
    await_true(lambda: cluster.offered("big") == {2: 550, 3: 350})
    create_pod(cluster, "large", template(cluster, 600, {"budget": "60ms", "period": "100ms"}))
    await_warning(cluster, "large", "cannot allocate all claims")
    node.run("virsh destroy vm; virsh undefine vm")
    assert await_task(node, "default/large/control")["core"] == 2
    node.run("virsh undefine off")


def test_a_faulty_claim_stays_pending_with_the_reason(cluster, node):
    cases = {
        "cheap": (399, WINDOW, "needs 400 for a thread, but the claim asks for only 399"),
        "milli": ("400m", WINDOW, "with no 'm'"),
        "typo": (100, {"budgte": "20ms", "period": "200ms"}, "budgte"),
        "bare": (100, None, "it has no policy"),
        "no-io": (200, {**SMALL, "io": SMALL}, "name a VM's requests 'vcpu0'"),
    }
    for name, (millicores, policy, _) in cases.items():
        create_pod(cluster, name, template(cluster, millicores, policy))
    for name, (_, _, reason) in cases.items():
        await_warning(cluster, name, "binding failed: reason=Invalid", reason)
        assert "nodeName" not in cluster.pod(name)["spec"]
    assert not node.tasks() and cluster.offered("big") == EMPTY["big"]

    for several in {"count": 2}, {"allocationMode": "All"}:
        spec = devices(200, SMALL)
        spec["devices"]["requests"][0]["exactly"].update(several)
        for kind, spec in ("ResourceClaim", spec), ("ResourceClaimTemplate", {"spec": spec}):
            assert "takes no count" in cluster.attempt("create", "-f-", stdin=json.dumps({
                "apiVersion": "resource.k8s.io/v1", "kind": kind, "metadata": {"name": "several"},
                "spec": spec})).stderr


def test_each_device_class_gives_its_own_request_a_policy(cluster, node):
    classes = {"window": WINDOW, "small": SMALL}
    selectors = cluster.call("GET", f"{RESOURCES}/deviceclasses/tt-vm")["spec"]["selectors"]
    for name, policy in classes.items():
        cluster.call("POST", f"{RESOURCES}/deviceclasses", {
            "metadata": {"name": name}, "spec": {"selectors": selectors, "config": config(policy)}})
    create_pod(cluster, "both", None, ["sleep", "999"], resourceClaims=[
        {"name": "time",
         "resourceClaimTemplateName": template_of(cluster, devices(400, None, classes))}])
    await_running(cluster, "both")
    assert {name.rpartition("/")[2]: task["budget"] for name, task in node.tasks().items()} == {
        "window": 2, "small": 1}

    # The same from a scheduler that does not say which request a class's config came with.
    claim, = cluster.call("GET", CLAIMS)["items"]
    for each in claim["status"]["allocation"]["devices"]["config"]:
        del each["requests"]
    vague = cluster.call("POST", CLAIMS, {"metadata": {"name": "vague"}, "spec": claim["spec"]})
    cluster.call("PUT", f"{CLAIMS}/vague/status",
                 {**vague, "status": {"allocation": claim["status"]["allocation"]}})
    answers = await_true(lambda: cluster.call("GET", f"{CLAIMS}/vague")["status"].get("devices"))
    cluster.call("DELETE", f"{CLAIMS}/vague")
    assert "have different policies" in answers[0]["conditions"][0]["message"]


def test_a_claim_whose_window_clashes_moves_to_another_node(cluster, small_node, node):
    for core in 2, 3:
        node.run_task(fixed(core, 0, 1, 5), "sleep 9999")
    await_true(lambda: cluster.offered("big") == {2: 750, 3: 750})
    on_big = {"matchFields": [{"key": "metadata.name", "operator": "In", "values": ["big"]}]}
    affinity = {"nodeAffinity": {"preferredDuringSchedulingIgnoredDuringExecution": [
        {"weight": 100, "preference": on_big}]}}
    began = time.monotonic()
    create_pod(cluster, "plc", "plc", affinity=affinity)
    assert await_true(lambda: cluster.pod("plc")["spec"].get("nodeName")) == "small"
    print(f"it was bound to the other node after {time.monotonic() - began:.0f} s")
    await_warning(cluster, "plc", "binding failed: reason=NoRoom", "node big: ")
    assert_has_window(small_node, await_task(small_node, "default/plc/control"))
    await_true(lambda: cluster.offered("big") == {2: 750, 3: 750})

    # One that fits nowhere keeps neither a larger claim out, nor itself once there is room.
    create_pod(cluster, "second", "plc", affinity=affinity)
    await_true(lambda: cluster.offered("big") == {2: 399, 3: 399})
    create_pod(cluster, "larger", template(cluster, 600, {"budget": "60ms", "period": "100ms"}))
    await_task(node, "default/larger/control")
    assert "nodeName" not in cluster.pod("second")["spec"]
    node.run("pkill -fx 'sleep 9999'")
    await_task(node, "default/second/control")


def test_huge_claims_of_others_do_not_stop_the_driver(cluster, node):
    for number in range(25):
        cluster.call("POST", CLAIMS, {
            "metadata": {"name": f"huge{number}", "annotations": {"text": "<" * 250_000}},
            "spec": {"devices": {"requests": []}}})
    node.kill("tt-vm-dra")
    node.start("tt-vm-dra")
    create_pod(cluster, "plc", "plc", ["sleep", "999"])
    await_task(node, "default/plc/control", "sleep")
    cluster.kubectl("delete", "resourceclaims", *(f"huge{number}" for number in range(25)))


def test_a_vm_in_a_pod_gets_a_gang_and_its_io(cluster, node):
    qemu = ("qemu-system-x86_64 -accel kvm -name vm,debug-threads=on -nodefaults -display none "
            "-m 16 -smp 2 -object iothread,id=disk -bios /guests/spin.rom")
    mounts = {"usr": "/usr", "guests": "/var/lib/tt-vm/guests"}
    create_pod(cluster, "vm", "vm", ["/busybox", "sh", "-c", f"{qemu} & wait"],
               container={"securityContext": {"privileged": True}, "volumeMounts": [
                   {"name": name, "mountPath": f"/{name}", "readOnly": True} for name in mounts]},
               volumes=[{"name": name, "hostPath": {"path": mounts[name]}} for name in mounts])
    vcpus = [await_task(node, f"default/vm/control/vcpu{n}", f"CPU {n}/KVM") for n in range(2)]
    io = await_task(node, "default/vm/control/io0", "IO disk")
    assert io["trigger"] == "event" and node.thread(io["tid"]).policy == BOUND
    assert {vcpu["core"] for vcpu in vcpus} == {2, 3} and vcpus[0]["offset"] == vcpus[1]["offset"]
    trace = node.trace_turns(vcpus[1]["tid"], 3)
    for vcpu in vcpus:
        assert_owned(trace, vcpu["core"], {vcpu["tid"]: "v"}, ("." * vcpu["offset"] + "v....")[:5])
    assert node.thread(int(node.run("pgrep -xo qemu-system-x86"))).allowed == "0-1"


def test_a_thread_that_never_comes_is_told_on_the_pod(cluster, node):
    create_pod(cluster, "waits", template(cluster, 200, {**SMALL, "thread": "scan"}),
               ["sleep", "999"])
    await_warning(cluster, "waits", "SlotsUnused", "named 'scan'")


def test_a_claim_that_no_container_lists_is_told_on_the_pod(cluster, node):
    create_pod(cluster, "idle", None, ["sleep", "999"],
               resourceClaims=[{"name": "time", "resourceClaimTemplateName": "plc"}])
    await_running(cluster, "idle")
    assert "SlotsUnused" not in cluster.warnings("idle")
    # In place of waiting for five minutes.
    node.kill("tt-vm-dra")
    node.run("""for entry in /run/tt-vm-dra/*.claim; do
        jq '.idle_since_ns[] = 1' $entry >/tmp/entry; cp /tmp/entry $entry; done""")
    node.start("tt-vm-dra")
    await_warning(cluster, "idle", "SlotsUnused", "no container has the claim's slots")


def driver_dies_at(node, number):
    """As it is about to put its n-th file in place. It starts again by itself."""
    node.kill("tt-vm-dra")
    node.run(f"""setsid bash -c 'strace -qf -o /dev/null -e trace=rename \\
        -e inject=rename:signal=KILL:when={number} tt-vm-dra; touch /tmp/died{number}
        exec tt-vm-dra' </dev/null &>>/var/log/tt-vm-dra.log &""")


def test_kills_and_deletions_at_any_moment_leak_nothing_and_cost_no_slot(cluster, node):
    create_pod(cluster, "steady", "plc")
    steady = await_task(node, "default/steady/control")
    small, chance = template(cluster, 200, SMALL), random.Random(1)

    def assert_only_steady_is_left():
        await_true(lambda: len(cluster.call("GET", PODS)["items"]) == 1)
        await_true(lambda: len(node.leftovers()) == 4)
        now, = node.tasks().values()
        assert (now["task_id"], now["tid"]) == (steady["task_id"], steady["tid"])

    # Before the slots are held, before the runtime is told of them, and before they are prepared.
    for number in 1, 2, 3:
        driver_dies_at(node, number)
        create_pod(cluster, "brief", small, ["sleep", "999"])
        await_task(node, "default/brief/control", "sleep")
        cluster.call("DELETE", f"{PODS}/brief")
        assert_only_steady_is_left()
        node.run(f"test -e /tmp/died{number}")

    # The pod is deleted, by force or not, while each of the three is dead.
    for program, grace in ("tt-vm-dra", 1), ("tt-vm-dra", 0), ("tt-vmd", 1), ("kubelet", 0):
        create_pod(cluster, "brief", small, ["sleep", "999"])
        await_task(node, "default/brief/control", "sleep")
        with node.tracing() as recording:
            node.kill(program)
            cluster.call("DELETE", f"{PODS}/brief?gracePeriodSeconds={grace}")
            node.run("sleep 3")
            node.start_agent() if program == "tt-vmd" else node.start(program)
        assert_owned(recording.trace, steady["core"], {steady["tid"]: "p"}, "pp...")
        assert_only_steady_is_left()

    # And at random points on the way from the scheduler to the container.
    for number in range(6):
        program = ("tt-vm-dra", "tt-vmd", "kubelet")[number % 3]
        await_true(lambda: cluster.offered("big") == EMPTY["big"])
        create_pod(cluster, f"brief{number}", small, ["sleep", "999"])
        time.sleep(chance.uniform(0, 8))
        node.kill(program)
        node.start_agent() if program == "tt-vmd" else node.start(program)
        time.sleep(chance.uniform(0, 4))
        cluster.call("DELETE", f"{PODS}/brief{number}")
    assert_only_steady_is_left()
    assert cluster.pod("steady")["status"]["containerStatuses"][0]["restartCount"] == 0
    assert_has_window(node, steady)


def start_afresh(node):
    node.run("pkill -STOP -x tt-vm-dra")
    node.stop_agent()
    node.run(f"echo stopped >/sys/kernel/ssm/state; {UNLOAD}; modprobe ssm")
    node.start_agent()
    assert not node.tasks()


def await_eviction(cluster, pod):
    await_true(lambda: not cluster.pod(pod))
    assert "cannot get them back" in cluster.kubectl(
        "get", "events", "--field-selector", f"reason=SlotsLost,involvedObject.name={pod}")


def test_a_pod_gets_its_slots_back_after_the_module_was_loaded_anew_or_is_evicted(cluster, node):
    create_pod(cluster, "plc", "plc")
    before = await_task(node, "default/plc/control")
    start_afresh(node)
    node.run("pkill -CONT -x tt-vm-dra")
    await_warning(cluster, "plc", "SlotsRestored")
    assert await_task(node, "default/plc/control")["tid"] == before["tid"]
    assert_has_window(node, before)

    start_afresh(node)
    node.run_task(fixed(before["core"], 0, 1, 5))
    node.run("pkill -CONT -x tt-vm-dra")
    await_eviction(cluster, "plc")


def test_a_pod_whose_room_is_gone_after_a_reboot_is_evicted(cluster, node):
    node.run("pkill -STOP -x kubelet")
    create_pod(cluster, "promised", "plc")
    await_true(lambda: cluster.pod("promised")["spec"].get("nodeName"))
    held, = node.tasks().values()

    # What a reboot does to the schedule and the driver.
    start_afresh(node)
    node.kill("tt-vm-dra")
    node.run("rm /run/tt-vm-dra/*.claim /run/cdi/*")
    node.run_task(fixed(held["core"], 0, 1, 5))
    node.start("tt-vm-dra")
    node.run("pkill -CONT -x kubelet")
    await_eviction(cluster, "promised")


def test_a_claim_of_its_own_passes_from_a_pod_that_is_deleted_by_force_to_the_next(cluster, node):
    cluster.call("POST", CLAIMS, {"metadata": {"name": "own"}, "spec": devices(400, WINDOW)})
    for name in "first", "second":
        create_pod(cluster, name, container={"resources": {"claims": [{"name": "time"}]}},
                   resourceClaims=[{"name": "time", "resourceClaimName": "own"}])
        assert_has_window(node, await_task(node, f"default/{name}/control"))
        cluster.call("DELETE", f"{PODS}/{name}?gracePeriodSeconds=0")
    cluster.call("DELETE", f"{CLAIMS}/own")


def test_ordinary_pods_stay_off_the_tt_cores_under_the_static_cpu_manager(cluster, node):
    def allowed_cpus(name, seconds, **container):
        create_pod(cluster, name, None, ["sleep", seconds], container=container)
        await_running(cluster, name)
        pid = int(node.run(f"pgrep -fx 'sleep {seconds}'"))
        node.fails(f"taskset -pc 2-3 {pid}", 1, "Invalid argument")
        return node.thread(pid).allowed

    own_cpu = {"limits": {"cpu": 1, "memory": "64Mi"}}
    assert allowed_cpus("plain", "1001") == "0-1"
    for reserved, seconds in ("0-1", "1002"), ("0,2-3", "1003"):
        delete_pods(cluster)
        node.restart_kubelet(cpuManagerPolicy="static", reservedSystemCPUs=reserved)
        allowed = allowed_cpus("guaranteed", seconds, resources=own_cpu)
        assert (allowed, bool(finding(node, "CPU manager"))) == (
            ("0-1", True) if reserved == "0-1" else ("1", False))
    assert finding(node, "pods")["level"] == "ok"
    create_pod(cluster, "plc", "plc")
    assert_has_window(node, await_task(node, "default/plc/control"))
    delete_pods(cluster)
    node.restart_kubelet()


def test_annotations_need_two_settings_and_claims_need_cdi(cluster, node, request):
    request.addfinalizer(node.restart_containerd)
    assert "would run without slots" in finding(node, "containerd")["message"]
    node.run(fenced_blocks("kubernetes.md", "sh")[0])
    node.restart_containerd(cri="", runc=fenced_blocks("kubernetes.md", "toml")[0])
    assert finding(node, "containerd")["level"] == "ok"
    # The log first, since a kubelet that has just started takes the slices away for a moment too.
    await_true(lambda: "set enable_cdi = true" in node.run("cat /var/log/tt-vm-dra.log"))
    await_true(lambda: not cluster.slices("big"))

    annotations = {f"tt-vm.{key}": value for key, value in {**WINDOW, "cores": "2"}.items()}
    create_pod(cluster, "fits", annotations=annotations)
    await_running(cluster, "fits")
    task, = node.tasks().values()
    assert_has_window(node, task)
    create_pod(cluster, "clashes", annotations=annotations)
    await_warning(cluster, "clashes", "Failed", "refused")
    assert len(node.tasks()) == 1


def test_a_node_may_change_only_the_status_of_its_own_cores(cluster, node):
    create_pod(cluster, "plc", "plc", ["sleep", "999"])
    await_running(cluster, "plc")
    claim, = cluster.call("GET", CLAIMS)["items"]

    def update(user, status):
        return cluster.attempt(
            f"--as=system:node:{user}", "--as-group=system:nodes", "replace", "--raw",
            f"{CLAIMS}/{claim['metadata']['name']}/status?dryRun=All", "-f-",
            stdin=json.dumps({**claim, "status": {**claim["status"], **status}},
                             separators=",:")).stderr

    assert not update("big", {"devices": []})
    assert "only the status of its own TT cores" in update("other", {"devices": []})
    assert "only the status of its own TT cores" in update("big", {"reservedFor": []})


def add_paper_nodes(cluster, count, real_slice):
    """Each has four cores like one that the driver has published, and nobody who answers."""
    room = {"cpu": 8, "memory": "8Gi", "pods": 110}
    for name in (f"paper{number}" for number in range(count)):
        cluster.call("POST", "/api/v1/nodes", {
            "metadata": {"name": name, "labels": {"paper": "yes"}},
            "status": {"allocatable": room, "conditions": [{"type": "Ready", "status": "True"}]}})
        for core in range(2, 6):
            spec = copy.deepcopy(real_slice["spec"])
            device, = spec["devices"]
            del device["bindingConditions"], device["bindingFailureConditions"]
            device["name"], device["attributes"]["core"]["int"] = f"core-{core}", core
            spec["nodeName"], spec["pool"]["name"] = name, f"{name}/core-{core}"
            cluster.call("POST", f"{RESOURCES}/resourceslices",
                         {"metadata": {"generateName": name}, "spec": spec})


def test_the_scheduler_places_1000_claims_on_100_nodes(cluster, big_node):
    """It comes last, since it leaves them there. The claims ask for a little more than there is."""
    add_paper_nodes(cluster, 100, cluster.slices("big")[0])
    big_node.run("pkill -STOP -x 'kubelet|tt-vm-dra'")
    chance = random.Random(1)
    sizes = [chance.randrange(100, 700, 10) for _ in range(1000)]
    templates = {size: template(cluster, size, {"budget": f"{size}us", "period": "1ms"})
                 for size in set(sizes)}
    began = time.monotonic()
    for number, size in enumerate(sizes):
        create_pod(cluster, f"pod{number}", templates[size], nodeSelector={"paper": "yes"})

    def placement():
        claims = cluster.call("GET", CLAIMS)["items"]
        cores, waiting = defaultdict(list), []
        for claim in claims:
            request, = claim["spec"]["devices"]["requests"]
            size = int(request["exactly"]["capacity"]["requests"]["millicores"])
            results = claim["status"].get("allocation", {}).get("devices", {}).get("results")
            (cores[results[0]["pool"]] if results else waiting).append(size)
        most_room = 950 - min(map(sum, cores.values())) if len(cores) == 400 else 950
        if len(claims) == len(sizes) and min(waiting, default=1000) > most_room:
            return cores, waiting
        time.sleep(3)

    cores, waiting = await_true(placement, 1800)
    loads = sorted(map(sum, cores.values()))
    on_nodes = Counter(pool.split("/")[0] for pool in cores for _ in cores[pool]).values()
    print(f"{len(sizes) - len(waiting)} claims were placed in {time.monotonic() - began:.0f} s, "
          f"{min(on_nodes)} to {max(on_nodes)} on a node. All ask for {sum(sizes) / 380_000:.1%} "
          f"of the cores, and these fill {sum(loads) / 380_000:.1%}. The smallest that waits asks "
          f"for {min(waiting)}, and the emptiest core has {950 - loads[0]} left.")
    assert loads[-1] <= 950 and sum(loads) > 0.8 * 380_000
    tasks = [{"name": f"{core}.{number}", "core": core, "budget": f"{size}us", "period": "1ms"}
             for core, each in enumerate(cores.values()) for number, size in enumerate(each)]
    planned = succeed("plan", workload(tasks, cores=range(400), slot="1us", housekeeping=True))
    assert len(planned["tasks"]) == len(sizes) - len(waiting)

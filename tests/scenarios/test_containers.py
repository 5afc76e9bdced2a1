"""The OCI hook, under real runtimes."""

import json

import pytest
from checks import assert_kept
from containers import launch
from host import BOUND
from slot_trace import Promise


@pytest.mark.parametrize("runtime", ["runc", "crun"])
def test_a_container_gets_its_slots_or_is_vetoed(lab, runtime):
    lab.run(launch(lab, runtime, "plc", "spawn", budget="3ms", period="5ms", cores="2"))
    (name, task), = lab.tasks().items()
    pid = lab.json(f"{runtime} state plc-{runtime}")["pid"]
    assert (name, task["tid"]) == (f"plc-{runtime}/{pid}", pid)
    lab.wait_until(lambda: lab.run("wc -l </tmp/plc/log") == "3")
    assert_kept(lab.trace(), [Promise.from_listing(task)])
    others = lab.run(f"ls /proc/{pid}/task | grep -vx {pid}; pgrep -P {pid}").split()
    assert lab.thread(pid).policy == BOUND
    assert [(lab.thread(tid).policy, lab.thread(tid).allowed) for tid in others] == [(0, "0-1")] * 2

    # crun does not pass on what its hook says, but the agent logs the reason too.
    lab.fails(launch(lab, runtime, "big", "spin", budget="2ms", period="5ms", cores="2"), 1)
    assert f"refused: 'big-{runtime}/" in lab.log()
    assert not lab.attempt("pgrep -x spin").stdout and len(lab.tasks()) == 1

    lab.run(launch(lab, runtime, "relay", "spin", trigger="event", budget="1ms", period="5ms"))
    relay = lab.json(f"{runtime} state relay-{runtime}")["pid"]
    assert lab.tasks()[f"relay-{runtime}/{relay}"]["trigger"] == "event"
    lab.run(f"{runtime} delete --force relay-{runtime}")

    lab.stop_agent()
    lab.run(launch(lab, runtime, "ordinary", "true"))
    lab.run(f"{runtime} delete --force plc-{runtime}; {runtime} delete --force ordinary-{runtime}")
    lab.start_agent()
    assert not lab.tasks()


def run_hook(lab, pid, name, namespace="plant", kind="container", **policy):
    """With the annotations that CRI-O gives a container of a pod."""
    annotations = {"io.kubernetes.container.name": name,
                   "io.kubernetes.pod.namespace": namespace,
                   "io.kubernetes.cri-o.ContainerType": kind,
                   **{f"tt-vm.{key}": value for key, value in policy.items()}}
    state = {"id": name, "status": "creating", "pid": pid, "annotations": annotations}
    return f"tt-vm oci-hook <{lab.put('state.json', json.dumps(state))}"


def test_a_pod_names_its_container_and_the_host_says_who_may_ask(lab):
    lab.configure(namespaces=["plant"])
    pid, policy = lab.spawn("sleep 999"), {"budget": "1ms", "period": "5ms"}
    lab.run(run_hook(lab, pid, "POD", kind="sandbox", **policy))
    lab.run(run_hook(lab, pid, "sidecar", container="hmi,plc", **policy))
    lab.fails(run_hook(lab, pid, "plc", "guests", **policy), 1, "'guests' may not ask")
    assert not lab.tasks() and lab.thread(pid).policy == 0
    lab.run(run_hook(lab, pid, "plc", container="hmi,plc", **policy))
    assert list(lab.tasks()) == [f"plc/{pid}"] and lab.thread(pid).policy == BOUND

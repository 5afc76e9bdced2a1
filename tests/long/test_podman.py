"""The OCI hook as the package registers it, under Podman."""

from host import BOUND
from programs import TOP

PODMAN = ("podman --storage-driver vfs --cgroup-manager cgroupfs --events-backend none "
          "--hooks-dir /tmp/hooks")


def launch(name, program, **policy):
    annotations = " ".join(f"--annotation tt-vm.{key.replace('_', '-')}={value}"
                           for key, value in policy.items())
    return (f"{PODMAN} run --detach --name {name} --network none --ipc host --privileged "
            f"--ulimit host --volume /usr:/usr:ro {annotations} --rootfs /tmp/root {program}")


def test_a_containers_real_time_thread_gets_the_slots(wall_clock):
    lab = wall_clock
    hook = (TOP / "vmm-agent/system/oci-hook.json").read_text().replace("@PREFIX@", "/usr")
    lab.run(f"mkdir /tmp/root /tmp/hooks; cp {lab.put('tt-vm.json', hook)} /tmp/hooks\n"
            "cp -P /bin /lib /lib64 /tmp/root")
    lab.run(launch("loop", "cyclictest -q -p 80 -i 100000", budget="60%", period="100ms", cores=2,
                   rt_threads=1))
    pid = int(lab.run(f"{PODMAN} inspect --format '{{{{.State.Pid}}}}' loop"))
    lab.wait_until(lambda: all(task["tid"] for task in lab.tasks().values()))
    task, = lab.tasks().values()
    assert {pid, task["tid"]} == set(map(int, lab.run(f"ls /proc/{pid}/task").split()))
    assert (lab.thread(pid).policy, lab.thread(task["tid"]).policy) == (0, BOUND)
    assert lab.trace_turns(task["tid"], 3).time_on(task["tid"], 2) > 0

    assert lab.attempt(launch("big", "spin", budget="60%", period="100ms", cores=2)).returncode
    assert "core 2 would be 125% booked" in lab.log() and not lab.attempt("pgrep -x spin").stdout
    lab.run(f"{PODMAN} rm --force --time 0 --all")
    lab.wait_until(lambda: not lab.tasks())

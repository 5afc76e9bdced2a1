"""Claims, through the API alone. tests/long/test_kubernetes.py has the driver that makes them."""

import pytest
from checks import assert_kept
from fine_time import MS
from host import BOUND, GUESTS, fixed
from slot_trace import Promise

WINDOW = {"budget": "2ms", "period": "5ms", "deadline": "2ms"}


def claim(lab, name, policy=WINDOW, cores=(2,), **more):
    return lab.api("claim", claim=name, name=name, policy=policy, cores=list(cores), **more)


def test_a_claims_slots_pass_from_one_run_of_its_container_to_the_next(lab):
    assert claim(lab, "a", millicores=[399])["error"]["kind"] == "invalid"
    held, = claim(lab, "a", millicores=[400])["result"]["tasks"]
    assert not claim(lab, "a")["result"]["changed"]
    assert "other terms" in claim(lab, "a", cores=[3])["error"]["message"]
    assert claim(lab, "b")["error"]["kind"] == "refused"
    lab.run_task(fixed(3, 0, 1, 5), "sleep 999")
    assert [(core["spare_millicores"], core["claimable_millicores"])
            for core in lab.tt_vm("capacity")["cores"]] == [(550, 950), (750, 750)]

    for restarts_agent in False, True:
        pid = lab.spawn("spin")
        assert lab.api("attach", claim="a", name="ns/pod/main", tid=pid)["result"]["changed"]
        task = lab.tasks()["ns/pod/main"]
        assert (task["task_id"], task["tid"], task["container"]) == (held["task_id"], pid, pid)
        assert "in use by" in lab.api("attach", claim="a", name="other", tid=1)["error"]["message"]
        assert_kept(lab.trace(0.03), [Promise.from_listing(task)])
        if restarts_agent:
            lab.stop_agent()
        lab.run(f"kill -KILL {pid}; sleep 0.01")
        if restarts_agent:
            lab.start_agent()
        assert lab.tasks()["ns/pod/main"]["awaits"] == "its container"
        assert claim(lab, "b")["error"]["kind"] == "refused"

    assert lab.api("unclaim", claim="a")["result"]["changed"]
    assert claim(lab, "b")["result"]["changed"]


@pytest.mark.both_dispatchers
def test_a_containers_qemu_gets_a_gang_and_its_io(lab):
    policy = {"budget": "2ms", "period": "5ms", "gang": True,
              "io": {"budget": "1ms", "period": "10ms"}}
    vcpus = {"for": "vcpus", "has_io": True}
    assert "different cores" in claim(lab, "v", policy, [2, 2], **vcpus)["error"]["message"]
    lab.run_task(fixed(3, 0, 1, 5), "sleep 999")
    assert claim(lab, "v", policy, [3, 2], **vcpus)["result"]
    assert claim(lab, "i", policy, [2], **{"for": "io"})["result"]
    pid = lab.spawn("sh -c 'qemu-system-x86_64 -accel kvm -name vm,debug-threads=on -nodefaults "
                    f"-display none -m 16 -smp 2 -object iothread,id=disk -bios {GUESTS}/spin.rom "
                    "& wait'")
    try:
        for part in "vi":
            assert lab.api("attach", claim=part, name="vm", tid=pid)["result"]["changed"]
        lab.wait_until(lambda: all(task["tid"] for task in lab.tasks().values()))
        tasks = [lab.tasks()[f"vm/{member}"] for member in ("vcpu0", "vcpu1", "io0")]
        assert [(lab.run(f"cat /proc/{task['tid']}/comm"), task["core"]) for task in tasks] == [
            ("CPU 0/KVM", 3), ("CPU 1/KVM", 2), ("IO disk", 2)]
        assert tasks[0]["offset"] == tasks[1]["offset"] > 0
        assert lab.thread(tasks[2]["tid"]).policy == BOUND
        run_time = f"/proc/{tasks[1]['tid']}/schedstat"
        # Until QEMU starts the guest they sleep, but for moments.
        lab.wait_until(lambda: int(lab.run(f"cut -d' ' -f1 {run_time}")) > 30 * MS)
        assert_kept(lab.trace(0.03), list(map(Promise.from_listing, tasks[:2])))
    finally:
        lab.run(f"pkill -KILL -P {pid}")

"""The agent and libvirtd die at the worst moments."""

from checks import assert_kept
from host import BOUND, fixed

POLICY = "budget='1slots' period='5slots'"
SSM = "/sys/kernel/ssm"
HELD = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58"


def test_a_vm_keeps_its_time_while_the_agent_and_libvirtd_die_and_return(lab):
    lab.start_vm("witness", POLICY)
    witness = lab.promises("witness")
    with lab.tracing() as recording:
        lab.stop_agent()
        # Without the agent, the hook is asked about each running VM.
        lab.restart_libvirt()
        lab.start_agent()
        lab.wait_until(lambda: lab.agrees_on("witness"))
    assert_kept(recording.trace, witness)
    assert lab.promises("witness") == witness


def test_the_next_agent_finishes_a_realignment(lab):
    lab.configure(tai={})
    lab.load([{"name": "table", "core": 3, "budget": 1, "period": 5}])
    lab.api("reserve", uuid=HELD, policy={"budget": 1, "period": 10})
    promises = [lab.run_task("--task table"), lab.run_task(fixed(2, 0, 2, 5))]
    dump, last = lab.tt_vm("dump"), promises[-1].tid

    def interrupt(script, *point):
        lab.run("phc_ctl -q CLOCK_REALTIME adj 0.013")
        assert lab.agent_is_killed_during(script, *point)
        assert lab.tt_vm("status")["tai"]["step_ns"] == 0 and lab.vms()[HELD]["state"] == "held"

    # With the schedule stopped, then running but empty, and then with one thread of two bound.
    before_last_binding = ("openat", 1, f"/proc/{last}/task/{last}/stat")
    for point in (("write", 2, f"{SSM}/state"), ("close", 2, f"{SSM}/state"), before_last_binding):
        interrupt("tt-vm realign", *point)
        assert lab.tt_vm("dump") == dump
        assert [lab.thread(promise.tid).policy for promise in promises] == [BOUND] * 2
    assert_kept(lab.trace(), promises)

    # A thread that has only the same number gets nothing, and nothing stays reserved for it.
    interrupt(f"""tt-vm realign || kill {last}; while [[ -e /proc/{last} ]]; do sleep 0.005; done
        echo {last - 1} >/proc/sys/kernel/ns_last_pid; sleep 999 & exit 1""", *before_last_binding)
    assert lab.thread(last).policy == 0 and list(lab.tasks()) == ["table"]


def test_a_vm_that_stops_while_the_agent_is_down_frees_its_slots(lab):
    lab.start_vm("vm", POLICY)
    lab.stop_agent()
    lab.run("virsh destroy vm")
    lab.start_agent()
    assert lab.tt_vm("status")["nr_tasks"] == 0

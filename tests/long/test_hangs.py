"""Clients, libvirt or the agent stand still, and the others have to wait out a time limit."""

from checks import assert_kept
from host import NAMESPACE, NOBODY

SOCKET = "UNIX:/run/tt-vm/agent.sock"
RUN = "tt-vm run --budget 1ms --period 5ms -- true"


def test_slow_silent_and_oversized_clients_stall_nobody(lab):
    with lab.paced():
        lab.run(f"""for i in {{1..33}}; do {NOBODY} socat -u {SOCKET} - >>/tmp/silent & done
            (while printf ' '; do sleep 0.5; done | socat - {SOCKET}) &>/dev/null &""")
        lab.wait_until(lambda: "too many connections" in lab.run("cat /tmp/silent"))
        assert lab.seconds(RUN) < 1
    lab.fails(f"socat -u /dev/zero {SOCKET}", 1, "Broken pipe")
    assert int(lab.run("ps -o rss= -C tt-vmd")) < 40000
    lab.wait_until(lambda: not lab.attempt("pgrep -x socat").stdout, 20)
    assert "limit of 4096 bytes" in lab.run(f"printf '%5000s' | {NOBODY} socat - {SOCKET}")
    lab.run(f"{NOBODY} tt-vm list")


def test_the_hook_is_answered_while_libvirt_hangs(lab):
    lab.define("vm", "budget='1ms' period='5ms'")
    lab.run("virsh dumpxml vm >/tmp/vm.xml; pkill -STOP -x libvirtd")
    try:
        lab.spawn("tt-vm add vm --budget 1ms --period 5ms")
        assert lab.seconds("sleep 0.1; tt-vm hook vm prepare begin - </tmp/vm.xml") < 1
        assert lab.vms()["vm"]["state"] == "reserved"
        # This one gives up while it waits behind the other.
        lab.fails("timeout 0.2 tt-vm remove vm", 124)
    finally:
        lab.run("pkill -CONT -x libvirtd")
    lab.fails("tt-vm status ghost", 2)
    assert "budget" in lab.run(f"virsh metadata vm {NAMESPACE} --config")
    # As if libvirtd had died in the middle of the start: no release will ever come.
    lab.restart_libvirt()
    lab.wait_until(lambda: not lab.vms())


def test_a_start_does_not_hang_with_the_agent_and_leaks_nothing(single_cpu):
    lab = single_cpu
    lab.configure(slot="1s", manager="local", cores=[0])
    lab.define("vm", "budget='1s' period='5s'")
    with lab.agent_paused():
        # The hook waits a minute at prepare, and another at release.
        assert 119 < lab.seconds("! virsh start vm 2>/tmp/refusal", pace=2000) < 150
    assert "did not answer in time" in lab.run("cat /tmp/refusal")
    lab.run("sleep 5")
    assert lab.tt_vm("status")["nr_tasks"] == 0 and not lab.vms()


def test_with_the_agent_stopped(lab):
    lab.start_vm("running", "budget='2ms' period='5ms'")
    promises = lab.promises("running")
    lab.define("timed", "budget='2ms' period='5ms'")
    lab.stop_agent()
    with lab.tracing() as recording:
        for command in ("list", "add timed --budget 1ms --period 10ms", "remove running"):
            lab.fails(f"tt-vm {command}", 1, "the agent is not running", "start tt-vmd")
        lab.fails("virsh start timed", 1, "the agent is not running")
        lab.start_vm("ordinary")
        lab.run("virsh destroy ordinary")
    assert_kept(recording.trace, promises)
    assert lab.run("virsh domstate timed") == "shut off"
    lab.start_agent()
    assert lab.promises("running") == promises and list(lab.vms()) == ["running"]
    lab.fails("tt-vmd", 1, "another tt-vmd is running")


def test_a_change_of_a_locked_domain_gives_up_and_changes_nothing(lab):
    lab.start_vm("stuck")
    before = lab.all_about("stuck")
    with lab.locked_by_libvirt("stuck"):
        lab.run("lab-pace 20000")
        lab.fails("tt-vm add stuck --budget 1ms --period 5ms", 1,
                  "try again when libvirt has finished that job")
        lab.run("lab-pace")
    assert lab.all_about("stuck") == before and "admitted: 'stuck'" not in lab.log()

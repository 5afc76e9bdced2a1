"""Who may do what, clients that misbehave, and the events."""

import json

from host import NAMESPACE
from programs import schema_errors

SOCKET = "UNIX:/run/tt-vm/agent.sock"
NOBODY = "setpriv --reuid 65534 --regid 65534"
RUN = "tt-vm run --budget 1ms --period 5ms -- true"


def test_others_may_only_read_unless_they_are_in_the_group(lab):
    lab.configure(group="operator")
    lab.define("vm")
    stranger = f"{NOBODY} --clear-groups"
    lab.run(f"{stranger} sh -c 'tt-vm list && tt-vm status && tt-vm status vm && tt-vm dump'")
    for command in (RUN, "tt-vm add vm --budget 1ms --period 5ms", "tt-vm remove vm",
                    "tt-vm update vm --budget 1ms",
                    "tt-vm submit --budget 1ms --deadline 1s --pid 1",
                    "tt-vm load - <<<'{\"version\": 1}'"):
        lab.fails(f"{stranger} {command}", 1, "only root and the group operator may change")
    for method in ("reserve", "commit", "release", "realign", "hook_prepare", "hook_started",
                   "hook_release"):
        request = json.dumps({"version": 1, "method": method})
        assert "permission denied" in lab.run(f"{stranger} socat - {SOCKET} <<<'{request}'")
    lab.fails(f"{stranger} sh -c 'echo stopped >/sys/kernel/ssm/state'", 2, "Permission denied")
    lab.run(f"{NOBODY} --groups operator {RUN}")


BAD_REQUESTS = [
    ("hello", "request: line 1"),
    ('{\n"version": 1, "method": "list"}', "a request is one line"),
    ('{"version": 1, "method": "list"}\0, "params": 3}', "a NUL character"),
    ('\ufeff{"version": 2, "method": "list"}', "version: 2 is not known"),
    ('{"version": 1, "method": "lost"}', "did you mean 'list'?"),
    ('{"version": 1, "method": "list", "params": 3}', "params: expected an object"),
    ('{"version": 1, "method": "add", "params": {"domain": 5}}', "domain: expected a string"),
    ('{"version": 1, "method": "run", "params": {"policy": null}}', "expected an object"),
    ('{"version": 1, "method": "hook_prepare", "params": {"xml": "<a"}}', "line 1 of the XML"),
]


def test_a_bad_request_gets_an_error(lab):
    for line, words in BAD_REQUESTS:
        reply = lab.json(f"socat -t 30 - {SOCKET} <{lab.put('request', line)}")
        assert not schema_errors(reply, "api.schema.json#/$defs/reply")
        assert reply["error"]["kind"] == "invalid" and words in reply["error"]["message"], line


def test_slow_silent_and_oversized_clients_stall_nobody(lab):
    stranger = f"{NOBODY} --clear-groups"
    with lab.paced():
        lab.run(f"""for i in {{1..33}}; do {stranger} socat -u {SOCKET} - >>/tmp/silent & done
            (while printf ' '; do sleep 0.5; done | socat - {SOCKET}) &>/dev/null &""")
        lab.wait_until(lambda: "too many connections" in lab.run("cat /tmp/silent"))
        assert lab.seconds(RUN) < 1
    lab.fails(f"socat -u /dev/zero {SOCKET}", 1, "Broken pipe")
    assert int(lab.run("ps -o rss= -C tt-vmd")) < 40000
    lab.wait_until(lambda: not lab.attempt("pgrep -x socat").stdout, 20)
    assert "limit of 4096 bytes" in lab.run(f"printf '%5000s' | {stranger} socat - {SOCKET}")
    lab.run(f"{stranger} tt-vm list")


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
    lab.run("pkill -STOP -x tt-vmd")
    # The hook waits a minute at prepare, and another at release.
    assert 119 < lab.seconds("! virsh start vm 2>/tmp/refusal", pace=2000) < 150
    assert "did not answer in time" in lab.run("cat /tmp/refusal")
    lab.run("pkill -CONT -x tt-vmd; sleep 5")
    assert lab.tt_vm("status")["nr_tasks"] == 0 and not lab.vms()


def test_events_reach_followers_and_the_journal(lab):
    lab.run("""[[ -s /etc/machine-id ]] || tr -d - </proc/sys/kernel/random/uuid >/etc/machine-id
        rm -rf /run/systemd/journal; /lib/systemd/systemd-journald &>/dev/null &
        until [[ -S /run/systemd/journal/socket ]]; do sleep 0.1; done""")
    lab.spawn("tt-vm events --json", "/tmp/events")
    lab.start_vm("vm", "budget='2ms' period='5ms' cores='2'")
    lab.fails("tt-vm update vm --budget 5ms", 3)
    lab.run_task("--budget 1ms --period 50ms --reports-completion --name late")
    lab.run("insmod /lab/preemptirq_delay_test.ko test_mode=irq delay=15000 cpu_affinity=2\n"
            "rmmod preemptirq_delay_test")
    for budget in ("4", "1ms"):
        lab.run(f"""virsh metadata vm {NAMESPACE} --live --key tt \\
            --set '<schedule budget="{budget}" period="5ms"/>'; sleep 0.2""")
    lab.run("tt-vm remove vm")
    lab.load([])

    wanted = {("admitted", "vm"), ("refused", "vm"), ("overrun", "late"), ("missed", "vm/vcpu0"),
              ("degraded", "vm"), ("recovered", "vm"), ("removed", "vm"), ("loaded", "table")}

    def followed():
        events = lab.json("jq -s . /tmp/events")
        assert not [e for e in events if schema_errors(e, "api.schema.json#/$defs/results/events")]
        return {(event["event"], event["name"]) for event in events}

    def journalled():
        entries = lab.json("journalctl -t tt-vmd -o json | jq -s .")
        return {(entry["TT_VM_EVENT"], entry["TT_VM_NAME"]) for entry in entries}

    lab.wait_until(lambda: wanted <= followed() and wanted <= journalled())

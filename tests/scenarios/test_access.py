"""Who may do what, bad requests, and the events."""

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

"""`tt-vm events --since` looks back, and a task that ends leaves its totals."""

import json

import pytest
from host import NOBODY

FILE = "/var/lib/tt-vm/events.jsonl"


def test_a_vm_that_stops_while_the_agent_is_down_leaves_its_policy_and_totals(lab):
    lab.start_vm("plc", "budget='2ms' period='5ms' cores='3'")
    lab.run("sleep 0.1")
    before, = lab.vms()["plc"]["vcpus"]
    lab.stop_agent("TERM")
    lab.run("virsh destroy plc")
    assert lab.history("admitted", "plc")
    lab.start_agent()
    ended, = lab.wait_until(lambda: lab.history("ended", "plc/vcpu0"))
    for key in "task_id", "budget", "period", "deadline", "core":
        assert ended[key] == before[key]
    assert before["slots_given"] <= ended["slots_given"] <= 0.4 * ended["age_ns"] / 1e6 + 2
    assert "it had 2ms in every 5ms" in lab.run("tt-vm events --since 1d")
    lab.run("sleep 0.2")
    assert not lab.run("tt-vm events --since 0.1s")


def test_a_follower_hears_only_of_tasks_that_end_after_it_has_come(lab):
    # The agent looks for such tasks once a second, so it may find one of them just in time.
    for name in "first", "second", "third":
        lab.run(f"""tt-vm run --budget 1ms --period 5ms --name {name} -- true; sleep 0.05
            tt-vm events --json >/tmp/{name} & sleep 0.1
            tt-vm run --budget 1ms --period 5ms --name later -- true; sleep 1.1; kill $!""")
        assert lab.run(f"jq -r 'select(.event == \"ended\").name' /tmp/{name}") == "later"
        assert lab.history("ended", name)


def test_a_storm_is_stored_as_a_few_events_that_count_them_all(single_cpu):
    lab = single_cpu
    lab.spawn("tt-vm events --json", "/tmp/events")
    task = lab.run_task("--budget 1ms --period 100ms --reports-completion --name greedy")
    lab.run(f"sleep 10; kill {task.tid}; sleep 0.6")
    lab.stop_agent("TERM")
    followed = [line for line in lab.run("cat /tmp/events").splitlines() if '"overrun"' in line]
    stored = lab.history("overrun", "greedy")
    assert len(stored) == 21 < 30 < len(followed) == 21 + stored[-1]["left_out"]


def test_the_file_is_bounded_and_outlasts_a_torn_line(lab):
    old = json.dumps({"event": "noted", "time_ms": 1, "name": "old", "message": "x" * 4000})
    lab.run(f"yes '{old}' | head -c 8388000 >{FILE} || :; echo ancient >{FILE}.1")
    for number in range(4):
        lab.run(f"tt-vm run --budget 1ms --period 5ms --name task{number} -- true")
    lab.wait_until(lambda: len(lab.history("ended")) >= 4 <= len(lab.history("admitted")))
    newer, older = map(int, lab.run(f"stat -c %s {FILE} {FILE}.1").split())
    assert newer < 10_000 and 8 << 20 <= older < (8 << 20) + 1000


def test_a_journal_on_disk_has_the_history_and_takes_no_forgery(lab):
    forged = json.dumps({"event": "noted", "time_ms": 2 ** 62, "name": "forged", "message": ""})
    try:
        lab.run("""[[ -s /etc/machine-id ]] || printf %032d 1 >/etc/machine-id
            rm -rf /run/systemd/journal /run/log/journal; mkdir -p /var/log/journal
            mkdir -p /run/systemd/journal; touch /run/systemd/journal/flushed
            /lib/systemd/systemd-journald &>/dev/null &
            until [[ -S /run/systemd/journal/socket ]]; do sleep 0.1; done""")
        lab.run(f"{NOBODY} logger --journald <<'.'\nMESSAGE=x\nSYSLOG_IDENTIFIER=tt-vmd\n"
                f"TT_VM_NOTICE={forged}\n.")
        lab.run("tt-vm run --budget 1ms --period 5ms --name brief -- true")
        lab.wait_until(lambda: lab.history("ended", "brief"))
        assert "forged" in lab.run("journalctl -o json") and not lab.history(name="forged")
        assert len(lab.history("admitted", "brief")) == 1
        assert "brief" not in lab.attempt(f"cat {FILE}").stdout
        lab.fails(f"{NOBODY} tt-vm events --since 1h", 1, "systemd-journal")
    finally:
        lab.run("pkill -KILL systemd-journal; rm -rf /var/log/journal /run/systemd/journal")


@pytest.mark.parametrize("age, words", [("5", "has no unit"), ("3slots", "unknown unit"),
                                        ("-1h", "negative"), ("yesterday", "not a duration")])
def test_a_bad_age_is_explained(lab, age, words):
    lab.fails(f"tt-vm events --since={age}", 2, "--since", age, words)

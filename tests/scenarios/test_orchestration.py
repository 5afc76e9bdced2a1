"""Capacity, holds and repeated requests, as an orchestrator uses them, and the metrics."""

import re

from checks import assert_kept
from host import fixed
from programs import EXAMPLES, promtool, schema_errors

UUID = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58"
OTHER = UUID[:-1] + "9"
POLICY = {"budget": "6ms", "period": "10ms"}


def reserve(lab, uuid=UUID, **more):
    return lab.api("reserve", **{"uuid": uuid, "vcpus": 2, "policy": POLICY, **more})


def test_capacity_is_exactly_what_would_be_admitted(lab):
    lab.run_task(fixed(2, 2, 3, 10))
    assert [(core["core"], core["spare"], core["cycle"], core["spare_millicores"])
            for core in lab.tt_vm("capacity")["cores"]] == [(2, 13, 20, 650), (3, 19, 20, 950)]
    for window, largest in (("--period 10ms", 6), ("--period 10ms --deadline 4ms", 2),
                            ("--period 10ms --offset 2ms --deadline 3ms", 0),
                            ("--period 999983slots", 649988)):
        assert lab.tt_vm(f"capacity --cores 2 {window}")["largest_budget"] == largest
        trial = f"tt-vm run --dry-run --cores 2 {window} --budget"
        lab.fails(f"{trial} {largest + 1}slots -- true", 3)
        if largest:
            lab.run(f"{trial} {largest}slots -- true")
    assert re.search(r"^3 +95.0% +19 in 20 +9ms", lab.run("tt-vm capacity --period 10ms"), re.M)
    lab.fails("tt-vm capacity --period 1.5ms", 2, "the nearest are 1ms and 2ms")
    stranger = "setpriv --reuid 65534 --regid 65534 --clear-groups tt-vm capacity"
    lab.run(stranger)
    lab.fails(f"{stranger} --period 10ms", 1, "only root may ask what fits")


def test_a_vm_takes_over_the_slots_that_were_held_for_it(lab):
    assert len(reserve(lab, dry_run=True)["result"]["vcpus"]) == 2 and not lab.vms()
    held, again = (reserve(lab, uuid, name="early")["result"] for uuid in (UUID, UUID.upper()))
    assert (held["state"], held["changed"], again["changed"]) == ("held", True, False)
    assert reserve(lab, OTHER)["error"]["largest_budget"] == 3

    lab.define("vm", "budget='6ms' period='10ms'", 2, more=f"<uuid>{UUID}</uuid>")
    lab.stop_agent()
    lab.start_agent()
    lab.run("virsh start vm")
    vm = lab.vms()["vm"]
    assert [v["task_id"] for v in vm["vcpus"]] == [v["task_id"] for v in held["vcpus"]]
    assert [vcpu["name"] for vcpu in vm["vcpus"]] == ["vm/vcpu0", "vm/vcpu1"]
    for late in (reserve(lab), lab.api("commit", uuid=UUID), lab.api("release", uuid=UUID)):
        assert not late["result"]["changed"]
    assert lab.vms()["vm"]["state"] == "scheduled"
    assert_kept(lab.trace(), lab.promises("vm"))
    lab.run("virsh destroy vm")
    assert lab.tt_vm("status")["nr_tasks"] == 0


def test_a_hold_waits_for_a_vm_that_gets_its_policy_by_add(lab):
    reserve(lab)
    lab.start_vm("vm", vcpus=2, more=f"<uuid>{UUID}</uuid>")
    lab.fails("tt-vm add vm --budget 10ms --period 10ms", 3)
    assert lab.vms()[UUID]["state"] == "held"
    lab.tt_vm("add vm --budget 7ms --period 10ms")
    assert list(lab.vms()) == ["vm"]
    lab.run("sleep 0.01")
    assert_kept(lab.trace(), lab.promises("vm"))


def test_a_hold_expires_unless_it_is_committed(lab):
    lab.spawn("tt-vm events --json", "/tmp/events")
    small = {"budget": "1ms", "period": "10ms"}
    reserve(lab, policy=small, expires_in="60s")
    assert [lab.api("commit", uuid=UUID)["result"]["changed"] for _ in "12"] == [True, False]
    assert reserve(lab, policy=small, expires_in="1ms")["result"]["state"] == "committed"
    assert 500 < reserve(lab, OTHER, expires_in="1s")["result"]["expires_in_ms"] <= 1001
    lab.wait_until(lambda: "expired" in lab.run("cat /tmp/events"))
    for event in lab.json("jq -s . /tmp/events"):
        assert not schema_errors(event, "api.schema.json#/$defs/results/events")
    assert "may have expired" in lab.api("commit", uuid=OTHER)["error"]["message"]

    reserve(lab, OTHER, expires_in="2s")
    lab.stop_agent()
    lab.start_agent()
    lab.wait_until(lambda: list(lab.vms()) == [UUID])
    assert [lab.api("release", uuid=UUID)["result"]["changed"] for _ in "12"] == [True, False]
    assert not lab.vms()
    for faulty, words in (({"uuid": "x"}, "uuid: 'x' is not a UUID"),
                          ({"name": "a/b"}, "name: 'a/b'"),
                          ({"expires_in": "86401s"}, 'up to "86400s"')):
        assert words in reserve(lab, **faulty)["error"]["message"]


def test_repeating_a_request_does_nothing_twice(lab):
    tid = lab.spawn("sleep 999")
    first, second = (lab.api("run", tid=tid, policy={"budget": 1, "period": 20}) for _ in "12")
    assert first["result"]["task_id"] == second["result"]["task_id"]
    assert first["result"]["changed"] and not second["result"]["changed"]
    burst = {"tid": tid, "policy": {"budget": 5000, "deadline": 10000}}
    assert lab.api("submit", request_id="a", **burst) == lab.api("submit", request_id="a", **burst)
    assert lab.api("submit", request_id="b", **burst)["error"]["kind"] == "refused"


def test_the_example_hook(lab):
    hook = "bash " + lab.put("hook", (EXAMPLES / "orchestrator/tt-vm-hook").read_text())
    assert lab.run(f"{hook} reserve {UUID} 2 6ms 10ms; {hook} offer 10ms; {hook} commit {UUID}"
                   ).split() == ["held", "3000000", "committed"]
    lab.fails(f"{hook} reserve {OTHER} 1 4ms 10ms", 3, "the largest budget")
    assert lab.run(f"{hook} release {UUID}; {hook} offer 10ms").split() == [
        "released", "9000000"]


def test_metrics_agree_with_the_trace_and_pass_promtool(lab):
    name = 'a "b" \\ é'
    lab.start_vm(name, "budget='2ms' period='5ms' cores='2'")
    lab.run_task(f"{fixed(3, 0, 1, 5)} --reports-completion --name $'two\\nlines'")
    with lab.tracing() as recording:
        before = lab.run("lab-trace mark a; tt-vm metrics; lab-trace mark b; sleep 0.05")
        after = lab.run("lab-trace mark c; tt-vm metrics; lab-trace mark d; sleep 0.005")
    check = promtool("check", "metrics", input=after + "\n")
    assert (check.returncode, check.stdout + check.stderr) == (0, "")

    def value(text, series):
        return float(re.search(rf"^tt_vm_{re.escape(series)}.* (\S+)$", text, re.M)[1])

    trace, vcpu = recording.trace, 'vcpu_slots_given_total{vm="a \\"b\\" \\\\ é"'
    least, most = (len(trace.between(*marks)) * 0.4 for marks in ("bc", "ad"))
    for series in (vcpu, 'core_slots_given_total{core="2"'):
        assert least - 2 <= value(after, series) - value(before, series) <= most + 4
    assert value(after, 'core_spare_ratio{core="2"') == 0.55
    assert value(after, 'core_overruns_total{core="3"') >= 10 <= value(after, "task_overruns_total")
    assert not lab.run("awk 'FNR > 1' /proc/net/{tcp,udp,raw} | grep -v ' 06 ' || true")
    answer = lab.run("printf 'GET /metrics HTTP/1.1\\r\\n\\r\\n' | tt-vm metrics --http")
    assert answer.startswith("HTTP/1.0 200 OK") and "\n\n# HELP" in answer

"""The shipped alert rules and dashboard, through promtool, on the metrics of a host in trouble."""

import json
import re

from programs import EXAMPLES, promtool

RULES = EXAMPLES / "monitoring/alerts.yml"
HOST = 'instance="host",job="tt-vm"'


def samples(text):
    found = re.findall(r"^(\w+)(?:{(.*)})? (\S+)$", text, re.M)
    return {f"{name}{{{HOST},{labels}}}".replace(",}", "}"): float(value)
            for name, labels, value in found}


def going_on(before, after):
    """Series in which counters keep growing as they did between the two."""
    def growth(series):
        is_counter = re.match(r"\w+_(total|bucket|sum|count){", series)
        return after[series] - before.get(series, 0) if is_counter else 0

    return [{"series": series, "values": f"{value:.9f}+{growth(series):.9f}x20"}
            for series, value in after.items()]


def assert_promtool_passes(folder, series, *, checks):
    path = folder / "test.json"
    path.write_text(json.dumps({"rule_files": [str(RULES)], "tests": [{
        "interval": "1m", "input_series": series,
        "promql_expr_test": [{"expr": query, "eval_time": "10m", "exp_samples": wanted}
                             for query, wanted in checks.items()]}]}))
    result = promtool("test", "rules", path)
    assert result.returncode == 0, result.stdout + result.stderr


def firing(*alerts):
    return {'count by (alertname, vm) (ALERTS{alertstate="firing"})': [
        {"labels": f'{{alertname="{name}", vm="{vm}"}}'.replace(', vm=""', ""), "value": 1}
        for name, vm in alerts]}


def test_the_alerts_fire_and_the_dashboard_has_data(lab, tmp_path):
    healthy = samples(lab.run("tt-vm metrics"))
    lab.start_vm("late", "trigger='event' budget='1ms' deadline='5ms' period='20ms' cores='3'",
                 more="<iothreads>1</iothreads>",
                 overrides="<tt:io budget='1ms' deadline='10ms' period='20ms' cores='3'/>")
    lab.run_task("--trigger event --budget 1ms --period 20ms --cores 3", "sleep 999")
    lab.run_task("--budget 1ms --period 20ms --cores 3")
    for name in "robbed", "broken":
        lab.start_vm(name, "budget='2ms' period='5ms' cores='2'")
    lab.run("""virsh metadata broken urn:tt-vm:schedule:1 --live --key tt \\
        --set '<schedule budget="4" period="5ms"/>'""")
    lab.define("off", "budget='4ms' period='5ms' cores='2' keep='yes'")
    before = samples(lab.run("tt-vm metrics"))
    lab.run("insmod /lab/preemptirq_delay_test.ko test_mode=irq delay=15000 cpu_affinity=2\n"
            "rmmod preemptirq_delay_test")
    lab.wait_until(lambda: lab.vms()["late"].get("trouble") == "late")
    series = going_on(before, samples(lab.run("tt-vm metrics")))

    checks = {f'count(ALERTS{{alertstate="firing", alertname="TTVM{name}", vm="{vm}"}})':
              [{"labels": "{}", "value": 1}]
              for name, vm in (("Late", "late"), ("Disturbed", "robbed"), ("Degraded", "broken"),
                               ("Absent", "off"))}
    dashboard = json.loads((EXAMPLES / "monitoring/dashboard.json").read_text())
    queries = [target["expr"].replace("$instance", "host").replace("$__rate_interval", "5m")
               for panel in dashboard["panels"] for target in panel["targets"]]
    assert len(queries) > 15
    checks |= {f"count({query}) > bool 0": [{"labels": "{}", "value": 1}] for query in queries}
    assert_promtool_passes(tmp_path, series, checks=checks)

    up = {"series": f"up{{{HOST}}}", "values": "1x20"}
    steady = going_on(healthy, healthy)
    assert_promtool_passes(tmp_path, [up, *steady], checks=firing())
    gone = [{**each, "values": "1 1 stale"} for each in steady]
    for down in [up, *gone], [{**up, "values": "1 1 0x18"}, *gone], [{**up, "values": "0x20"}]:
        assert_promtool_passes(tmp_path, down, checks=firing(("TTVMAgentDown", "")))
    lab.stop_agent()
    assert lab.attempt("echo | tt-vm metrics --http").stdout.startswith("HTTP/1.0 503")

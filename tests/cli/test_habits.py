"""Rates, shares and lists of CPUs, as people and Linux write them."""

import json
from pathlib import Path

import pytest
from host import NAMESPACE
from programs import fits_metadata_schema, run, schema_errors, succeed, tt_vm, workload


def with_timing(budget, period, **more):
    return workload([{"name": "a", "budget": budget, "period": period, **more}], slot="100us")


@pytest.mark.parametrize("budget, period, slots", [
    ("30%", "100Hz", (30, 100)), ("12.5 %", "1.25kHz", (1, 8)), ("100%", "0.5hz", (20000, 20000)),
    ("33.33%", "1ms", (4, 10)), ("0.0000001%", 10, (1, 10)), ("2ms", "50 Hz", (20, 200)),
    ("7%", "100s", (70000, 1000000)),
])
def test_a_share_and_a_rate(budget, period, slots):
    document = with_timing(budget, period)
    planned, = succeed("plan", document)["tasks"]
    assert (planned["budget"], planned["period"]) == slots
    assert not schema_errors(document, "workload.schema.json")
    period = period if isinstance(period, str) else f"{period}slots"
    assert fits_metadata_schema(
        f"<schedule xmlns='{NAMESPACE}' budget='{budget}' period='{period}'/>")
    result = tt_vm("add", "vm", "--budget", budget, "--period", period)
    assert result.returncode == 1, "valid, but there is no agent"


@pytest.mark.parametrize("document, words", [
    (with_timing("101%", 10), "budget: '101%' is not a share above 0% and up to 100%"),
    (with_timing("0%", 10), "budget: '0%' is not a share"),
    (with_timing("9" * 30 + "%", 10), "is not a share"),
    (with_timing(1, "0Hz"), "period: '0Hz' is not a rate above 0Hz"),
    (with_timing(1, "9" * 30 + "kHz"), "is not a rate"),
    (with_timing(1, "0.000000001Hz"), "slots is above the limit"),
    (with_timing(1, "44.1kHz"), "44100Hz comes to 22.676us, which is less than a slot of 100us"),
    (with_timing(1, "30/0Hz"), "period: '30/0Hz' is not a rate of two whole numbers"),
    (with_timing(1, "1/3ms"), "period: '1/3ms' is not a rate of two whole numbers"),
    (with_timing(1, "60Hz", deadline="16.7ms"), "ends after the period, 16.6ms (166 slots)"),
    (with_timing(1, 160, rate="60Hz"), "rate: 60Hz comes to 16.666667ms, but the period is 16ms"),
    (with_timing(1, 10, rate="1ms"), 'rate: "1ms" is not a rate'),
    (workload(housekeeping={"budget": 1, "period": "30Hz"}), "which that rate comes to, is not"),
    (with_timing("10Hz", 10), "budget: '10Hz' can only be a period"),
    (with_timing(1, "30%"), "period: '30%' can only be a budget"),
    (with_timing(1, 10, deadline="50%"), "deadline: '50%' can only be a budget"),
    (with_timing("60%", 10, deadline=5), "budget: 600us (6 slots) is more than the deadline"),
    (workload(events=[{"at": 0, "job": {"name": "j", "budget": "5%", "deadline": 9}}]),
     "a single job has no period to take a share of"),
], ids=lambda value: value[:40] if isinstance(value, str) else "")
def test_a_bad_share_or_rate(document, words):
    result = tt_vm("simulate", "-", stdin=json.dumps(document))
    assert result.returncode == 2 and words in result.stderr


LAST = int(Path("/sys/devices/system/cpu/possible").read_text().replace("-", ",").split(",")[-1])


@pytest.mark.parametrize("text, cores", [
    ("N", [LAST]), ("0-N", range(LAST + 1)), ("all", range(LAST + 1)),
    ("0-11:2/4", [0, 1, 4, 5, 8, 9]), ("5-9:1/2,^7, 12", [5, 9, 12])])
def test_a_list_of_cpus_as_linux_reads_it(text, cores):
    document = {"version": 1, "cores": text}
    assert succeed("plan", document)["cores"] == list(cores)
    assert not schema_errors(document, "workload.schema.json")


@pytest.mark.parametrize("text", ["3:1/2", "0-7:3/2", "0-7:1/0", "0-7:1", "n", "allx", "4-"])
def test_a_bad_list_of_cpus(text):
    result = tt_vm("plan", "-", stdin=json.dumps({"version": 1, "cores": text}))
    assert result.returncode == 2 and f"cores: '{text}' is not a list of CPUs" in result.stderr


@pytest.mark.parametrize("domains, words", [
    ({"plc": "big"}, "domains: 'plc': there is no profile named 'big'"),
    ({"plc": 3}, "domains: 'plc': expected a string"), (["plc"], "domains: expected an object")])
def test_bad_domains_in_a_config(tmp_path, domains, words):
    (tmp_path / "config.json").write_text(json.dumps({"version": 1, "domains": domains}))
    result = run("tt-vmd", "--check", "--config", tmp_path / "config.json")
    assert result.returncode == 2 and words in result.stderr

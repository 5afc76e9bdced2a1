"""Files and command lines, good and bad, and the schemas that describe them."""

import json
import re
import subprocess
import xml.etree.ElementTree as ElementTree

import jsonschema
import pytest
from programs import (EXAMPLES, SANITIZED, SCHEMAS, TOP, fits_metadata_schema, run, schema_errors,
                      simulate, tt_vm, workload)

TASK = {"name": "a", "core": 1, "budget": 2, "period": 10}
NAMESPACE = "urn:tt-vm:schedule:1"


def with_task(**changes):
    task = {key: value for key, value in {**TASK, **changes}.items() if value is not None}
    return workload([task])


def hook(element, operation="prepare"):
    return tt_vm("hook", "vm", operation, "begin", "-", stdin=(
        "<domain><name>vm</name><uuid>96c6f01d-883c-4bd9-ade0-27b87055cc39</uuid>"
        f"<metadata>{element}</metadata><vcpu>2</vcpu></domain>"))


def schedule(attributes, children=""):
    return f"<schedule xmlns='{NAMESPACE}' {attributes}>{children}</schedule>"


@pytest.mark.parametrize("name", SCHEMAS)
def test_schema_is_well_formed(name):
    jsonschema.Draft202012Validator.check_schema(SCHEMAS[name])


@pytest.mark.parametrize("path", [
    *EXAMPLES.glob("workloads/*"),
    *(path for path in (TOP / "tests/vectors").iterdir() if "expected" not in path.name),
], ids=lambda path: path.name)
def test_workload_example_fits_the_schema_and_the_product(path):
    assert not schema_errors(json.loads(path.read_text()), "workload.schema.json")
    assert tt_vm("plan", path).returncode == 0


def test_config_example_fits_the_schema_and_the_product():
    path = EXAMPLES / "host/config.json"
    assert not schema_errors(json.loads(path.read_text()), "config.schema.json")
    assert run("tt-vmd", "--check", "--config", path).returncode == 0


def test_domain_examples_fit_the_schema_and_the_product():
    found = [element for path in EXAMPLES.glob("domains/*.xml")
             for element in ElementTree.parse(path).iter(f"{{{NAMESPACE}}}schedule")]
    assert len(found) >= 3
    for element in found:
        text = ElementTree.tostring(element, encoding="unicode")
        assert fits_metadata_schema(text)
        assert hook(text).returncode == 1, "valid, but there is no agent"


@pytest.mark.parametrize("document, words, schema_sees_it", [
    (with_task(budgte=1), "tasks[0] ('a'): unknown key 'budgte'; did you mean 'budget'?", True),
    (with_task(budget=None), "tasks[0] ('a'): 'budget' is missing", True),
    (with_task(budget=-1), "budget: -1 is negative", True),
    (with_task(budget=1.5), "budget: 1.5 is not a whole number", True),
    (with_task(budget=True), "budget: expected a whole number, not true", True),
    (with_task(budget="6"), "budget: '6' has no unit; use ns, us, ms, s or slots", True),
    (with_task(budget="6min"), "budget: '6min' has an unknown unit", True),
    (with_task(period=2**32), "period: 4294967296 is above the limit of 4294967295", True),
    (with_task(period=10**30), "is above the limit", True),
    (with_task(period="99999999999999999999s"), "is too long", False),
    (with_task(period="10ms"), "period: 10ms is not a whole number of 3ms slots; "
     "the nearest are 9ms and 12ms", False),
    (with_task(budget=0), "budget: 0 is less than one slot", False),
    (with_task(deadline=1), "budget: 6ms (2 slots) is more than the deadline, 3ms (1 slot)", False),
    (with_task(offset=5, deadline=6), "ends after the period", False),
    (with_task(core=7), "core: CPU 7 is not one of the TT cores (1)", False),
    (with_task(name=""), "name: a name cannot be empty", True),
    (with_task(name="a\0b"), "has a NUL in it", False),
    (with_task(jobs=[{"budget": 1}]), "belong in each job", True),
    (with_task(budget=None, jobs=[{"budget": 1}, {"budget": 1, "offset": 5}]), "overlaps", False),
    (workload([TASK, TASK]), "tasks[1]: name: 'a' is already that of tasks[0]", False),
    (workload(events=[{"at": 1}]), "events[0]: an event has exactly one of", True),
    (workload(events=[{"at": 1, "remove": "z"}]), "nothing named 'z' comes before it", False),
    (workload(cores=[1, 2], events=[{"at": 0, "job": {
        "name": "j", "budget": 1, "deadline": 1, "core": 1, "cores": [2]}}]),
     "events[0]: job: core: 1 is not one of the task's own 'cores'", False),
    (workload(events=[{"at": 0, "job": {"name": "j", "budget": 1, "deadline": 2**32 - 1}}]),
     "above the limit of 12000000s (4000000000 slots)", False),
    (workload(version=2), "version: 2 is not known", True),
    (workload(slot=3), "slot: 3 is not a time from \"1us\" to \"1s\"", True),
    (workload(cores=[1, 1]), "cores: 1 appears twice", True),
    (workload(cores=range(1025)), "above the limit of 1024", False),
    (workload([{**TASK, "name": str(i)} for i in range(16385)]), "the limit of 16384", True),
], ids=lambda value: value[:40] if isinstance(value, str) else "")
def test_bad_workload(tmp_path, document, words, schema_sees_it):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(document))
    result = tt_vm("simulate", path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(f"tt-vm: {path}: ") and words in result.stderr
    assert bool(schema_errors(document, "workload.schema.json")) == schema_sees_it


@pytest.mark.parametrize("content, words", [
    (b"", "it is empty"),
    (b'{"version": 1,\n "cores": [1', "line 2, column 13: the text ends in the middle"),
    (b'{"version": 1,\n "cores": [1],,}', "line 2, column 15"),
    (b'{"version": 1, "cores": [1]} more', "line 1, column 30"),
    (b'{"version": 1, "cores": [1],\n"cores": [2]}', 'line 2, column 1: the key "cores" appears'),
    (b'{"a": ' + b"[" * 10**5, "nesting too deep"),
    (b'{\n"name": "caf\xe9"}', "line 2: byte 0xe9 is not valid UTF-8"),
    (b'{"version": 1,\n}', "line 2, column 1: unexpected character at '}'; JSON allows no comma"),
    (b'// mine\n{}', "line 1, column 1: unexpected character at '// mine'; JSON has no comments"),
    (b'{"version": NaN}', "version: expected a whole number, not NaN"),
    (b"[1]", "expected an object"),
    (b" " * (17 << 20), "larger than the limit of 16 MiB"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_file(tmp_path, content, words):
    (tmp_path / "bad.json").write_bytes(content)
    result = tt_vm("simulate", tmp_path / "bad.json")
    assert result.returncode == 2 and "bad.json: " in result.stderr and words in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    document = with_task(name="Prüfstand 1")
    text = json.dumps(document, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "saved.json").write_bytes(text.encode(encoding))
    result = tt_vm("simulate", tmp_path / "saved.json", "--json", "--slots", 10)
    assert json.loads(result.stdout) == simulate(document, 10)


@pytest.mark.parametrize("period", [10.0, "30ms", "30 ms", "30MS", "30000µs", ".03s", "10slots"])
def test_ways_to_write_a_duration(period):
    assert simulate(with_task(period=period), 20) == simulate(with_task(), 20)
    assert not schema_errors(with_task(period=period), "workload.schema.json")


@pytest.mark.parametrize("slot", ["3 ms", "3000µs", "3MS"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_as_people_type_and_save_it(tmp_path, slot, encoding):
    config = {"version": 1.0, "slot": slot, "cores": "2 - 3", "profiles": {"é $(x)": {}}}
    text = json.dumps(config, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "config.json").write_bytes(text.encode(encoding))
    clean = tt_vm("provider-config", "-", stdin='{"version": 1, "cores": [2, 3]}').stdout
    assert tt_vm("provider-config", tmp_path / "config.json").stdout == clean != ""


@pytest.mark.parametrize("config, words", [
    ({"version": 1, "slots": "3ms"}, "unknown key 'slots'; did you mean 'slot'?"),
    ({"version": 1, "cores": "two"}, "cores: 'two' is not a list of CPUs"),
    ({"version": 1, "housekeeping": {"budget": 1}}, "housekeeping: 'period' is missing"),
    ({"version": 1, "profiles": {"p": {"gang": 1}}}, "profiles: 'p': gang: expected true or false"),
    ({"version": 1, "manager": "lokal"}, "manager: 'lokal' is neither 'central' nor 'local'"),
    ({"version": 1, "tai": {"base_time_ns": 2**63}}, "tai: base_time_ns: 9223372036854775808 is"),
    ({"version": 1, "tai": {"on_step": 1}}, "tai: on_step: expected a string, not 1"),
    ({"version": 1, "flavors": {"f": 1}}, "flavors: 'f': expected a string, not 1"),
])
def test_bad_config(tmp_path, config, words):
    (tmp_path / "config.json").write_text(json.dumps(config))
    result = run("tt-vmd", "--check", "--config", tmp_path / "config.json")
    assert result.returncode == 2 and f"config.json: {words}" in result.stderr
    assert schema_errors(config, "config.schema.json")


@pytest.mark.parametrize("element, words", [
    (schedule("budget='6' period='30ms'"), "budget: '6' has no unit"),
    (schedule("budget='-6ms' period='30ms'"), "budget: '-6ms' is negative"),
    (schedule("budget='6ms' perod='30ms'"), "unknown key 'perod'; did you mean 'period'?"),
    (schedule("gang='maybe'"), "gang: 'maybe' is neither 'yes' nor 'no'"),
    (schedule("cores='2-'"), "cores: '2-' is not a list of CPUs"),
    (schedule("task='a' budget='6ms'"), "takes no other setting"),
    (schedule("", "<vcpu budget='6ms'/>"), "vcpu: 'id' is missing"),
    (schedule("", "<vcpu id='x'/>"), "id: expected a whole number"),
    (schedule("", "<vcpu id='1' policy='off'/>"), "vcpu 1: policy: 'off' is neither"),
    (schedule("", "<budget>6ms</budget>"), "the element <budget> is not expected"),
    (schedule("", "6ms"), "the text '6ms' is not expected"),
    (f"<policy xmlns='{NAMESPACE}'/>", "the element <policy> is not expected"),
    ("<schedule xmlns='urn:tt-vm:schedule:2'/>", "'urn:tt-vm:schedule:2' is not known"),
])
def test_bad_metadata(element, words):
    result = hook(element)
    assert result.returncode == 2
    assert "domain 'vm': metadata: " in result.stderr and words in result.stderr
    assert not fits_metadata_schema(element)


def test_the_hook_sees_a_policy_in_utf_16():
    xml = f"<domain><name>vm</name><metadata>{schedule('')}</metadata></domain>".encode("utf-16")
    result = subprocess.run([SANITIZED / "tt-vm", "hook", "vm", "prepare"], input=xml,
                            capture_output=True)
    assert result.returncode == 2 and b"<uuid>" in result.stderr


@pytest.mark.parametrize("operation", ["reconnect", "migrate", "restore", "stopped", "release"])
@pytest.mark.parametrize("element", [schedule("budget='6'"), schedule("profile='p'")])
def test_the_hook_is_silent_and_succeeds_where_anything_else_would_do_harm(element, operation):
    result = hook(element, operation)
    assert (result.returncode, result.stdout) == (0, "")


@pytest.mark.parametrize("element", ["", f"<note xmlns='urn:other'>{NAMESPACE}</note>"])
def test_the_hook_lets_an_ordinary_domain_start_without_an_agent(element):
    assert hook(element).returncode == hook(element, "started").returncode == 0


@pytest.mark.parametrize("state, status, words", [
    ({"annotations": {"other": 1}}, 0, ""),
    ({"annotations": {"tt-vm.budget": "6"}, "status": "stopped"}, 0, ""),
    ({"annotations": {"tt-vm.budget": "6"}}, 2, "'tt-vm.' annotations: budget: '6' has no unit"),
    ({"annotations": {"tt-vm.perod": "6ms"}}, 2, "did you mean 'period'?"),
    ({"annotations": {"tt-vm.profile": "p"}, "pid": -1}, 2, "container 'c': pid: -1 is negative"),
    ({"annotations": {"tt-vm.profile": "p"}}, 1, "container 'c': "),
])
def test_the_oci_hook_without_an_agent(state, status, words):
    result = tt_vm("oci-hook", stdin=json.dumps({"id": "c", "pid": 7, **state}))
    assert (result.returncode, result.stdout) == (status, "") and words in result.stderr


@pytest.mark.parametrize("line, words", [
    ("lst", "unknown command 'lst'; did you mean 'list'?"),
    ("add", "usage: tt-vm add DOMAIN"),
    ("add vm --budget 6ms", "--period is missing"),
    ("add vm --budget 6 --period 30ms", "--budget: '6' has no unit; use ns, us, ms, s or slots"),
    ("add vm --budget 6ms --budget 9ms", "--budget: it is given twice"),
    ("add vm --bugdet 6ms", "unknown option '--bugdet'; did you mean 'budget'?"),
    ("add vm --period", "--period needs a value"),
    ("list extra", "'extra' is not expected"),
    ("verify --for 10", "--for: '10' has no unit"),
    ("verify --for 0h", "--for: '0h' is not a time above 0"),
    ("verify --for 400d", "--for: '400d' is not a time above 0 and up to 366d"),
    ("verify --tolerance 2slots", "--tolerance: '2slots' is not a time"),
    ("update vm", "nothing to change"),
    ("run --budget 3ms --period 9ms", "no command given"),
    ("run --budget 3ms --period 9ms -- no-such-program", "'no-such-program' is not found"),
    ("submit --budget 3ms --deadline 9ms --pid 1 -- true", "exactly one of"),
    ("submit --budget 3ms --deadline 9ms --pid 0", "--pid: '0' is not a number from 1"),
    ("simulate /nonexistent.json", "/nonexistent.json: cannot read it: No such file"),
    (f"simulate {EXAMPLES}/workloads/events.json --slots 2000000000", "--slots 33554432 or less"),
])
def test_wrong_usage(line, words):
    result = tt_vm(*line.split())
    assert (result.returncode, result.stdout) == (2, "") and words in result.stderr


def test_every_command_has_help_with_an_example():
    commands = re.findall(r"^  ([\w-]+) ", tt_vm("--help").stdout, re.MULTILINE)
    assert {"add", "remove", "list", "status", "simulate"} <= set(commands)
    for command in commands:
        assert f"Example: tt-vm {command} " in tt_vm(command, "--help").stdout

"""What users stored with a release still opens, and what they wrote against it still works."""

import json
import re
import xml.etree.ElementTree as ElementTree

import pytest
import releases
from host import NAMESPACE
from programs import TOP, fits_metadata_schema, run, schema_errors

pytestmark = pytest.mark.parametrize("release", releases.RELEASES, ids=lambda path: path.name)


def test_its_workload_files_and_dumps_get_the_same_answers(release):
    steps = releases.read_steps(release / "offline.jsonl")
    for path in (release / "workloads").iterdir():
        assert not schema_errors(json.loads(path.read_text()), "workload.schema.json")
        assert any(f"workloads/{path.name}" in step["run"] for step in steps)
    for step in steps:
        now = {"run": step["run"], **releases.offline_outcome(release, step)}
        assert not releases.differences(step, now), step["run"]


def test_its_configs_open(release):
    for path in (release / "configs").iterdir():
        assert not schema_errors(json.loads(path.read_text()), "config.schema.json")
        assert run("tt-vmd", "--check", "--config", path).returncode == 0


def test_its_metadata_and_requests_fit_todays_schemas(release):
    policies = [element for path in (release / "domains").iterdir()
                for element in ElementTree.parse(path).iter(f"{{{NAMESPACE}}}schedule")]
    assert len(policies) >= 3
    for policy in policies:
        assert fits_metadata_schema(ElementTree.tostring(policy, encoding="unicode"))
    requests = [json.loads(found[1]) for step in releases.read_steps(release / "on-a-host.jsonl")
                if (found := re.fullmatch(r"call '(.*)'", step["run"]))]
    assert len(requests) >= 15
    assert not [request for request in requests if schema_errors(request, "api.schema.json")]


def test_no_command_or_option_is_gone(release):
    then, now = json.loads((release / "options.json").read_text()), releases.options_of()
    assert "--budget" in then["add"]
    assert not [(command, option) for command in then for option in then[command]
                if option not in now[command]]


def test_the_ioctls_have_the_same_numbers_and_layouts(release, tmp_path):
    then = json.loads((release / "ioctl-layout.json").read_text())
    now = releases.evaluate(TOP / "ssm/include/ssm_ioctl.h", list(then), tmp_path)
    # A mask of the known flags may gain bits.
    now.update({name: now[name] & then[name] for name in then if name.endswith("_FLAGS")})
    assert now == then


@pytest.mark.parametrize("now", [
    {"cores": [2]}, {"cores": [2, 4], "tid": 1}, {"cores": [2, 3], "tid": None}, {"tid": 1}])
def test_an_answer_may_grow_but_not_change(release, now):
    then = {"cores": [2, 3], "tid": 7}
    assert releases.differences(then, now)
    assert not releases.differences(then, {"cores": [2, 3], "tid": 8, "new": now})

"""Runs the product on this machine, where it has neither its kernel nor an agent."""

import json
import os
import platform
import subprocess
from pathlib import Path

import jsonschema

TOP = Path(__file__).resolve().parents[2]
BUILD = TOP / "build"
SANITIZED = BUILD / "sanitized"
EXAMPLES = TOP / "examples"
SCHEMAS = {path.name: json.loads(path.read_text()) for path in (TOP / "schemas").glob("*.json")}


def run(program, *arguments, stdin="", build=SANITIZED, cwd=None):
    environment = {
        **os.environ,
        "TT_VM_SOCKET": "/nonexistent/agent.sock",
        "ASAN_OPTIONS": "exitcode=99",
        "UBSAN_OPTIONS": "exitcode=99",
    }
    result = subprocess.run(
        [build / program, *map(str, arguments)], input=stdin, env=environment, cwd=cwd,
        capture_output=True, text=True, timeout=600,
    )
    assert 0 <= result.returncode <= 3, result.stderr
    return result


def tt_vm(*arguments, **options):
    return run("tt-vm", *arguments, **options)


def workload(tasks=(), events=(), cores=(1,), **more):
    return {"version": 1, "slot": "3ms", "cores": list(cores), "housekeeping": False,
            "tasks": list(tasks), "events": list(events), **more}


def succeed(command, document, *arguments, **options):
    result = tt_vm(command, "-", *arguments, stdin=json.dumps(document), **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def simulate(document, slots, **options):
    return succeed("simulate", document, "--json", "--slots", slots, **options)


def schema_errors(document, reference):
    resolver = jsonschema.RefResolver("", {}, store=SCHEMAS)
    validator = jsonschema.Draft202012Validator({"$ref": reference}, resolver=resolver)
    return [error.message for error in validator.iter_errors(document)]


def fits_metadata_schema(xml):
    command = ["xmllint", "--noout", "--relaxng", TOP / "schemas/domain-metadata.rng", "-"]
    status = subprocess.run(command, input=xml, capture_output=True, text=True).returncode
    assert status in (0, 3)
    return status == 0


def output_of(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-4000:] + result.stderr[-4000:]
    return result.stdout.strip()


def unpacked(*packages):
    return Path(output_of(TOP / "tests/lab/unpack-packages", *packages))


def promtool(*arguments, **options):
    is_debian_12 = platform.freedesktop_os_release().get("VERSION_ID") == "12"
    program = unpacked("prometheus" if is_debian_12 else "promtool") / "usr/bin/promtool"
    return subprocess.run([program, *arguments], capture_output=True, text=True, **options)

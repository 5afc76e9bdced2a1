"""Debian's Nova and Placement. They run in processes of their own, from openstack_side/."""

import json
import os
import subprocess
import urllib.request
from contextlib import contextmanager
from functools import cache

from programs import TOP, unpacked


@cache
def environment():
    root = unpacked("--with-dependencies", "python3-nova", "python3-placement")
    return {**os.environ, "PYTHONPATH": f"{root}/usr/lib/python3/dist-packages",
            "LD_LIBRARY_PATH": f"{root}/usr/lib/x86_64-linux-gnu"}


def command(script, *arguments):
    return ["/usr/bin/python3", TOP / "tests/support/openstack_side" / script, *arguments]


def nova(script, *arguments):
    result = subprocess.run(command(script, *arguments), env=environment(), capture_output=True,
                            text=True)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@contextmanager
def placement(folder):
    """Yields a function that calls the service."""
    server = subprocess.Popen(command("serve_placement.py", folder), env=environment(),
                              stdout=subprocess.PIPE, text=True)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def call(method, path, body=None):
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}{path}", body and json.dumps(body).encode(), method=method,
            headers={"X-Auth-Token": "admin", "OpenStack-API-Version": "placement 1.36",
                     "Content-Type": "application/json"})
        with direct.open(request, timeout=60) as response:
            return json.loads(response.read() or "null")

    try:
        port = int(server.stdout.readline())
        yield call
    finally:
        server.kill()
        server.communicate()

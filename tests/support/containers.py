"""Containers under a real runtime, with the OCI hook."""

import json

HOOK = {"path": "/usr/bin/tt-vm", "args": ["tt-vm", "oci-hook"], "timeout": 60}


def launch(lab, runtime, name, program, cpus=None, **policy):
    config = {
        "ociVersion": "1.0.2", "root": {"path": "root"},
        "process": {"args": program.split(), "cwd": "/", "env": ["PATH=/usr/bin"],
                    "user": {"uid": 0, "gid": 0}},
        "mounts": [{"destination": "/proc", "type": "proc", "source": "proc"},
                   {"destination": "/dev", "type": "tmpfs", "source": "tmpfs"},
                   {"destination": "/usr", "type": "bind", "source": "/usr",
                    "options": ["rbind", "ro"]}],
        "linux": {"namespaces": [{"type": "pid"}, {"type": "mount"}],
                  **({"resources": {"cpu": {"cpus": cpus}}} if cpus else {})},
        "hooks": {"createRuntime": [HOOK], "poststop": [HOOK]},
        "annotations": {"other": "text", **{f"tt-vm.{key}": policy[key] for key in policy}},
    }
    return (f"mkdir -p /tmp/{name}/root; cd /tmp/{name}; cp -P /lib /lib64 root\n"
            f"cp {lab.put('config.json', json.dumps(config))} .\n"
            f"{runtime} run --detach {name}-{runtime} &>log || {{ cat log >&2; exit 1; }}")

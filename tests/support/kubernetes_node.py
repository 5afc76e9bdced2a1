"""A lab as a node of Kubernetes, with Debian 13's containerd, the kubelet and the driver."""

import hashlib
import io
import json
import tarfile

from control_plane import kubernetes_programs
from host import Host
from programs import BUILD, TOP, output_of, unpacked

IMAGE = "example.org/plc:1"
CONTAINERD = f"""version = 2
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "{IMAGE}"
disable_apparmor = true
"""
RUNC = """[plugins."io.containerd.grpc.v1.cri".containerd.runtimes.runc]
runtime_type = "io.containerd.runc.v2"
"""
KUBELET = {
    "apiVersion": "kubelet.config.k8s.io/v1beta1", "kind": "KubeletConfiguration",
    "cgroupDriver": "cgroupfs", "enableServer": False, "healthzPort": 0, "failSwapOn": False,
    "makeIPTablesUtilChains": False, "localStorageCapacityIsolation": False, "resolvConf": "",
    "imageGCHighThresholdPercent": 100, "evictionHard": {"memory.available": "10Mi"},
    # It tries a failed preparation again only when it next looks at the pod.
    "syncFrequency": "20s", "nodeStatusUpdateFrequency": "30s", "volumeStatsAggPeriod": "-1s",
    "featureGates": {"KubeletCrashLoopBackOffMax": True},
    "crashLoopBackOff": {"maxContainerRestartPeriod": "2s"},
}
# Pods have the node's network, but it is not Ready without some config for theirs.
NO_NETWORK = {"cniVersion": "1.0.0", "name": "none", "plugins": [{"type": "loopback"}]}
COMMANDS = {
    "containerd": "containerd",
    "kubelet": "kubelet --config /out/kubelet.json --kubeconfig /etc/kubernetes/kubelet.conf "
               "--node-ip 10.0.2.15 --housekeeping-interval 10m",
    # With as little as its unit leaves it.
    "tt-vm-dra": "setpriv --no-new-privs --bounding-set -all,+dac_override tt-vm-dra",
    "tt-vmd": "tt-vmd",
}


def archive(files, links={}):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.mode = len(content), 0o755
            tar.addfile(member, io.BytesIO(content))
        for name, target in links.items():
            member = tarfile.TarInfo(name)
            member.type, member.linkname = tarfile.SYMTYPE, target
            tar.addfile(member)
    return packed.getvalue()


def make_image():
    """It sleeps, so it is the pause image too. With the node's /usr it runs the node's programs."""
    busybox = next(unpacked("busybox-static").glob("**/bin/busybox"))
    layer = archive({"busybox": busybox.read_bytes()}, {"lib": "usr/lib", "lib64": "usr/lib64"})
    config = {"architecture": "amd64", "os": "linux",
              "config": {"Cmd": ["/busybox", "sleep", "99999"], "Env": ["PATH=/usr/bin"]},
              "rootfs": {"type": "layers",
                         "diff_ids": [f"sha256:{hashlib.sha256(layer).hexdigest()}"]}}
    manifest = [{"Config": "config.json", "RepoTags": [IMAGE], "Layers": ["layer.tar"]}]
    return archive({"manifest.json": json.dumps(manifest).encode(), "layer.tar": layer,
                    "config.json": json.dumps(config).encode()})


def make_disk(path):
    """All that a node needs beyond the lab."""
    output_of("make", "-s", "-C", TOP, "dra")
    runtime = unpacked("--suite", "trixie", "containerd") / "usr/bin"
    programs = [kubernetes_programs() / "kubelet", *(
        runtime / name for name in ("containerd", "containerd-shim-runc-v2", "ctr"))]
    root = unpacked("libprotobuf-c1", "libyaml-0-2")
    path.write_bytes(archive({
        "var/tmp/image.tar": make_image(), "usr/sbin/tt-vm-dra": (BUILD / "tt-vm-dra").read_bytes(),
        **{f"usr/bin/{program.name}": program.read_bytes() for program in programs},
        **{str(library.relative_to(root)): library.read_bytes()
           for library in root.glob("usr/lib/*/*.so.?")}}))
    return path


class Node(Host):
    def __init__(self, name, cluster, disk, *options):
        super().__init__("--forward", str(cluster.port), "--disk", str(disk), *options)
        self.name = name
        self.run(f"""hostname {name}; echo 127.0.0.1 localhost {name} >/etc/hosts
            mount --make-rshared /; tar -C / -xf /dev/vdb
            mkdir -p /etc/kubernetes /etc/containerd /etc/cni/net.d; touch /etc/resolv.conf
            cp {self.put("network", json.dumps(NO_NETWORK))} /etc/cni/net.d/none.conflist
            cp {self.put("login", cluster.kubeconfig(f"system:node:{name}", "system:nodes"))} \\
                /etc/kubernetes/kubelet.conf""")
        self.restart_containerd()
        self.run("ctr --namespace k8s.io image import /var/tmp/image.tar")
        self.restart_kubelet()
        self.start("tt-vm-dra")

    def start(self, program):
        self.run(f"setsid {COMMANDS[program]} </dev/null &>>/var/log/{program}.log &")

    def kill(self, program):
        self.run(f"pkill -KILL -x {program} || :; while pgrep -x {program}; do sleep 0.1; done")

    def restart_containerd(self, cri="enable_cdi = true", runc=""):
        self.kill("containerd")
        config = self.put("containerd.toml", f"{CONTAINERD}{cri}\n{RUNC}{runc}\n")
        self.run(f"cp {config} /etc/containerd/config.toml")
        self.start("containerd")
        self.run("until ctr version &>/dev/null; do sleep 0.5; done")

    def restart_kubelet(self, **settings):
        self.kill("kubelet")
        self.put("kubelet.json", json.dumps({**KUBELET, **settings}))
        self.run("rm -f /var/lib/kubelet/cpu_manager_state")
        self.start("kubelet")

    def leftovers(self):
        """Of claims: in the kernel, in the driver's ledger and for the runtime."""
        return [*(name for name, task in self.tasks().items() if "claim" in task),
                *self.run("find /run/tt-vm-dra /run/cdi -type f 2>/dev/null || :").split()]

"""Kubernetes's control plane, on this machine's loopback, with a real cluster's access control."""

import base64
import http.client
import json
import os
import socket
import ssl
import subprocess
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from programs import TOP, output_of

GATES = "--feature-gates=DRAConsumableCapacity=true,DRADeviceBindingConditions=true"
# Where a lab finds this machine's forwarded ports.
FROM_A_LAB = "10.0.2.100"
CONTROLLERS = "garbagecollector,namespace,nodelifecycle,podgc,resource-claim-controller"
RESOURCES = "/apis/resource.k8s.io/v1"


@cache
def kubernetes_programs():
    return Path(output_of(TOP / "tests/long/fetch-kubernetes"))


def await_true(condition, seconds=300):
    """Returns its first true value. The limit only tells a hang from a slow machine."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, f"still not so after {seconds} seconds"
        time.sleep(0.5)
    return value


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                   for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class ControlPlane:
    def __init__(self, folder):
        self.folder = folder
        self._servers = []
        self.port, self._etcd_port, self._peer_port = free_ports(3)
        self._certify("authority", "/CN=authority")
        self._certify("server", "/CN=server", f"subjectAltName=IP:127.0.0.1,IP:{FROM_A_LAB}")
        self.admin = folder / "admin.conf"
        self.admin.write_text(self.kubeconfig("admin", "system:masters", "127.0.0.1"))
        self._tls = ssl.create_default_context(cafile=folder / "authority.crt")
        self._tls.load_cert_chain(folder / "admin.crt", folder / "admin.key")

    def _certify(self, name, subject, extension="basicConstraints=CA:false"):
        base, authority = self.folder / name, self.folder / "authority"
        signing = ["-CA", f"{authority}.crt", "-CAkey", f"{authority}.key", "-addext", extension]
        output_of("openssl", "req", "-x509", "-noenc", "-newkey", "ec", "-pkeyopt",
                  "ec_paramgen_curve:P-256", "-subj", subject, "-keyout", f"{base}.key", "-out",
                  f"{base}.crt", *signing * (base != authority))

    def kubeconfig(self, user, group, address=FROM_A_LAB):
        """In the form that kubeadm writes."""
        self._certify(user, f"/O={group}/CN={user}")
        authority, certificate, key = (
            base64.b64encode((self.folder / name).read_bytes()).decode()
            for name in ("authority.crt", f"{user}.crt", f"{user}.key"))
        return "\n".join([
            "apiVersion: v1", "clusters:", "- cluster:",
            f"    certificate-authority-data: {authority}",
            f"    server: https://{address}:{self.port}", "  name: lab", "contexts:", "- context:",
            "    cluster: lab", f"    user: {user}", f"  name: {user}@lab",
            f"current-context: {user}@lab", "kind: Config", "users:", f"- name: {user}", "  user:",
            f"    client-certificate-data: {certificate}", f"    client-key-data: {key}", ""])

    def _start(self, program, *options):
        with (self.folder / f"{program}.log").open("w") as log:
            self._servers.append(subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", kubernetes_programs() / program, *options],
                cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log))

    def start(self):
        clients, peers = (f"http://127.0.0.1:{port}" for port in (self._etcd_port, self._peer_port))
        self._start("etcd", "--unsafe-no-fsync", f"--listen-client-urls={clients}",
                    f"--advertise-client-urls={clients}", f"--listen-peer-urls={peers}",
                    f"--initial-advertise-peer-urls={peers}", f"--initial-cluster=default={peers}")
        self._start(
            "kube-apiserver", GATES, f"--etcd-servers={clients}", "--bind-address=127.0.0.1",
            f"--secure-port={self.port}", "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.96.0.0/24",
            "--tls-cert-file=server.crt", "--tls-private-key-file=server.key",
            "--client-ca-file=authority.crt", "--authorization-mode=Node,RBAC",
            "--enable-admission-plugins=NodeRestriction",
            "--disable-admission-plugins=ServiceAccount", "--service-account-issuer=lab",
            "--service-account-key-file=server.crt", "--allow-privileged",
            "--service-account-signing-key-file=server.key",
            # No node has such an address, so the server never dials one.
            "--kubelet-preferred-address-types=ExternalDNS")
        await_true(lambda: self.attempt("get", "--raw", "/readyz").returncode == 0)
        common = (GATES, f"--kubeconfig={self.admin}", "--secure-port=0", "--leader-elect=false",
                  "--kube-api-qps=500", "--kube-api-burst=500")
        self._start("kube-scheduler", *common)
        self._start("kube-controller-manager", *common, f"--controllers={CONTROLLERS}",
                    "--node-monitor-grace-period=2h", "--node-startup-grace-period=2h")

    def close(self):
        for server in self._servers:
            server.kill()
            server.wait()

    def attempt(self, *arguments, stdin=""):
        return subprocess.run(
            [kubernetes_programs() / "kubectl", f"--cache-dir={self.folder}/cache", *arguments],
            env={**os.environ, "KUBECONFIG": str(self.admin)}, input=stdin, capture_output=True,
            text=True)

    def kubectl(self, *arguments, stdin=""):
        result = self.attempt(*arguments, stdin=stdin)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def call(self, method, path, body=None):
        """Much quicker than kubectl. None for what is not there."""
        connection = http.client.HTTPSConnection("127.0.0.1", self.port, context=self._tls)
        try:
            connection.request(method, path, body and json.dumps(body),
                               {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = json.load(response)
        finally:
            connection.close()
        assert response.status < 300 or (response.status, method) == (404, "GET"), answer
        return answer if response.status < 300 else None

    def pod(self, name, namespace="default"):
        return self.call("GET", f"/api/v1/namespaces/{namespace}/pods/{name}")

    def warnings(self, name, namespace="default"):
        """What `kubectl describe pod` shows of them."""
        uid = self.pod(name, namespace)["metadata"]["uid"]
        events = self.call("GET", f"/api/v1/events?fieldSelector=involvedObject.uid={uid}")["items"]
        return "\n".join(f"{event['reason']}: {event['message']}" for event in events
                         if event["type"] == "Warning")

    def slices(self, node):
        return self.call(
            "GET", f"{RESOURCES}/resourceslices?fieldSelector=spec.nodeName={node}")["items"]

    def offered(self, node):
        """{core: millicores}"""
        return {device["attributes"]["core"]["int"]: int(device["capacity"]["millicores"]["value"])
                for each in self.slices(node) for device in each["spec"]["devices"]}

"""Debian's corosync and Pacemaker, in two labs on the wall clock."""

import os
import shlex
import signal
import xml.etree.ElementTree as ElementTree
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from host import Host, domain_xml

PACKAGES = "pacemaker,pacemaker-cli-utils,corosync,resource-agents"
# No load on this machine may pass for a dead node.
COROSYNC = """totem {
    version: 2
    cluster_name: lab
    token: 300000
    token_retransmit: 2000
    hold: 1500
    join: 1000
    consensus: 3000
    interface {
        linknumber: 0
        knet_ping_interval: 1000
        knet_ping_timeout: 300000
        knet_pong_count: 1
    }
}
system {
    sched_rr: no
}
logging {
    to_stderr: yes
    to_syslog: no
}
quorum {
    provider: corosync_votequorum
    two_node: 1
}
nodelist {
""" + "".join(f"node {{\nname: lab{n}\nnodeid: {n}\nring0_addr: 192.0.2.{n}\n}}\n"
              for n in (1, 2)) + "}\n"
BOOT = """printf '127.0.0.1 localhost\\n192.0.2.1 lab1\\n192.0.2.2 lab2\\n' >/etc/hosts
    mkdir -p /run/resource-agents /etc/vms
    socat TCP-LISTEN:16509,bind=$HOSTNAME,fork UNIX:/run/libvirt/libvirt-sock &>/dev/null &
    corosync -f -c /out/corosync.conf &>/var/log/corosync.log &
    until corosync-quorumtool -s; do sleep 0.5; done
    pacemakerd &>/dev/null &"""
# The test itself makes sure that a dead node is dead. An emulated node always seems busy.
PROPERTIES = {"stonith-enabled": "false", "load-threshold": "10000%", "dc-deadtime": "5s"}
OPERATIONS = "".join(f"<op id='ID-{name}' name='{name}' interval='0' timeout='900s'/>"
                     for name in ("start", "stop", "monitor", "migrate_to", "migrate_from"))
OPERATIONS += "<op id='ID-watch' name='monitor' interval='300s' timeout='900s'/>"


def pairs(prefix, values):
    return "".join(f"<nvpair id='{prefix}-{name}' name='{name}' value='{value}'/>"
                   for name, value in values.items())


def primitive(name):
    """The stock VirtualDomain, with nothing that is for tt-vm."""
    parameters = {"config": f"/etc/vms/{name}.xml", "hypervisor": "qemu:///system",
                  "force_stop": "true", "migration_transport": "tcp", "migrateuri": "tcp://%n",
                  **{f"autoset_utilization_{what}": "false"
                     for what in ("cpu", "host_memory", "hv_memory")}}
    return f"""<primitive id='{name}' class='ocf' provider='heartbeat' type='VirtualDomain'>
        <instance_attributes id='{name}-parameters'>{pairs(name, parameters)}</instance_attributes>
        <meta_attributes id='{name}-meta'>{pairs(name, {'allow-migrate': 'true'})}
        </meta_attributes><operations>{OPERATIONS.replace('ID', name)}</operations></primitive>"""


class Status:
    """What crm_mon says."""

    def __init__(self, xml):
        root = ElementTree.fromstring(xml)
        self.online = {node.get("name") for node in root.findall("nodes/node[@online='true']")}
        resources = root.findall("resources//resource")
        self.places = {each.get("id"): [node.get("name") for node in each] for each in resources}
        self.blocked = {each.get("id") for each in resources if each.get("blocked") == "true"}
        self.is_busy = any(each.get("role") not in ("Started", "Stopped") for each in resources)
        self.failures = {each.get("op_key") for each in root.findall("failures/failure")}
        self._counts = {(node.get("name"), each.get("id"))
                        for node in root.findall("node_history/node")
                        for each in node if each.get("fail-count")}
        self.banned = {resource for _, resource in self._counts}
        self._attributes = {(node.get("name"), each.get("name")): each.get("value")
                            for node in root.findall("node_attributes/node") for each in node}

    def answer(self, node, resource):
        return self._attributes.get((node, f"tt-vm-{resource}"), "")

    def failed_on(self, resource):
        return {node for node, failed in self._counts if failed == resource}

    def has(self, **places):
        """Each of these runs on just that node, or nowhere for None, and nothing has failed."""
        return not (self.is_busy or self.failures or self.banned) and all(
            self.places.get(name) == [node] * bool(node) for name, node in places.items())


class Cluster:
    def __init__(self):
        self.nodes = []

    def form(self, link):
        # Not in threads, since a lab ends with the thread that started it.
        for number in "12":
            self.nodes.append(Host("--cpus", "2", "--memory", "1024", "--packages", PACKAGES,
                                   "--link", number, link))
            self.nodes[-1].put("corosync.conf", COROSYNC)
        self.on_each(BOOT)
        self.nodes[0].wait_until(lambda: not self.nodes[0].attempt("cibadmin -Q").returncode, 60)
        self.add("crm_config", "<cluster_property_set id='cib-bootstrap-options'>"
                 f"{pairs('lab', PROPERTIES)}</cluster_property_set>")
        self.wait(lambda status: len(status.online) == 2)

    def on_each(self, script):
        with ThreadPoolExecutor() as pool:
            return list(pool.map(lambda node: node.run(script), self.nodes))

    def run(self, script):
        return self.nodes[0].run(script)

    def add(self, section, *elements):
        """All in one change."""
        xml = f"<{section}>{''.join(elements)}</{section}>"
        self.run(f"cibadmin --modify --scope {section} --xml-text {shlex.quote(xml)}")

    def put_domain(self, resource, policy, **options):
        # VirtualDomain finds the name only on a line of its own.
        xml = domain_xml(resource, policy, **options).replace("<name>", "\n<name>", 1)
        for node in self.nodes:
            node.run(f"cp {node.put('domain.xml', xml)} /etc/vms/{resource}.xml")

    def set_role(self, resource, role):
        self.run(f"crm_resource --resource {resource} --meta -p target-role -v {role}")

    def status(self):
        return Status(self.run("crm_mon --output-as xml --inactive"))

    def wait(self, condition, tries=150):
        """Returns the first status for which the condition holds."""
        for _ in range(tries):
            if condition(status := self.status()):
                return status
            self.run("sleep 4")
        raise AssertionError(self.run("crm_mon -1rfA; tail -n 60 /var/log/pacemaker/*.log"))

    def settle(self):
        """Until Pacemaker has nothing more to do."""
        self.nodes[0].run("crm_resource --wait --timeout 900s", 1000)
        return self.status()

    @contextmanager
    def answers_frozen(self):
        """As between two checks, for as long as a test needs."""
        maintenance = "crm_resource --resource tt-vm-clone --meta"
        self.run(f"{maintenance} --set-parameter maintenance --parameter-value true")
        self.settle()
        self.on_each("while pgrep -f '^/usr/bin/tt-vm ocf-agent'; do sleep 0.2; done")
        yield
        self.run(f"{maintenance} --delete-parameter maintenance")

    def kill(self, node):
        """As if it had lost its power."""
        self.nodes.remove(node)
        self.run("corosync-cmapctl -s totem.token u32 10000; sleep 4")
        os.kill(int((node.out / "emulator.pid").read_text()), signal.SIGKILL)
        node.close()

    def close(self):
        for node in self.nodes:
            node.close()

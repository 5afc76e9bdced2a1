"""A lab as the scenarios use it: domains, processes, traces, and cleaning up after them."""

import json
import shlex
import time
import xml.etree.ElementTree as ElementTree
from contextlib import contextmanager
from types import SimpleNamespace

from driver import Lab, wait_until
from programs import schema_errors
from slot_trace import Promise, SlotTrace

SLOT_NS = 20_000_000
SCHED_TT = 8
BASE_TIME_NS = 1_500_000_000_007_000_001
DEADLINE_HOG = "-d -T 50000000 -P 100000000 0"
GUESTS = "/var/lib/tt-vm/guests"
NAMESPACE = "urn:tt-vm:schedule:1"


def schedule_xml(attributes, children=""):
    return f"<tt:schedule xmlns:tt='{NAMESPACE}' {attributes}>{children}</tt:schedule>"


def domain_xml(name, policy=None, vcpus=1, *, overrides="", more="", guest="spin", current=None,
               cmdline=""):
    boot = f"<loader type='rom'>{GUESTS}/{guest}.rom</loader>"
    serial = ""
    if guest == "linux":
        boot = (f"<kernel>{GUESTS}/bzImage</kernel><initrd>{GUESTS}/progress.cpio</initrd>"
                "<cmdline>console=ttyS0 loglevel=5 watchdog_thresh=5 "
                f"rcupdate.rcu_cpu_stall_timeout=10 {cmdline}</cmdline>")
        serial = f"<serial type='file'><source path='/var/log/{name}.console'/></serial>"
    return f"""<domain type='kvm'><name>{name}</name>
        <metadata>{schedule_xml(policy, overrides) if policy is not None else ''}</metadata>
        <memory unit='MiB'>{128 if guest == 'linux' else 16}</memory>
        <vcpu current='{current or vcpus}'>{vcpus}</vcpu>{more}
        <os><type arch='x86_64' machine='pc'>hvm</type>{boot}</os><features><acpi/></features>
        <devices>{serial}<controller type='usb' model='none'/><memballoon model='none'/></devices>
        </domain>"""


def fixed(core, offset, budget, period):
    """Options for a task whose slots follow from them alone."""
    return (f"--cores {core} --offset {offset}slots --budget {budget}slots "
            f"--deadline {budget}slots --period {period}slots")


class Host(Lab):
    def tt_vm(self, line):
        """Runs a command with --json, and holds the result against the API's schema."""
        command, _, rest = line.partition(" ")
        result = self.json(f"tt-vm {command} --json {rest}")
        assert not schema_errors(result, f"api.schema.json#/$defs/results/{command}")
        return result

    def fails(self, script, status, *words):
        result = self.attempt(script)
        assert result.returncode == status, result.stdout + result.stderr
        for word in words:
            assert word in result.stderr
        return result

    def define(self, name, *arguments, **options):
        self.run(f"virsh define {self.put('domain.xml', domain_xml(name, *arguments, **options))}")

    def start_vm(self, name, *arguments, **options):
        self.define(name, *arguments, **options)
        self.run(f"virsh start {shlex.quote(name)}")

    def vms(self):
        return {vm["name"]: vm for vm in self.tt_vm("list")["vms"]}

    def tasks(self):
        return {task["name"]: task for task in self.tt_vm("list")["tasks"]}

    def promises(self, name):
        return [Promise.from_listing(vcpu) for vcpu in self.vms()[name]["vcpus"]]

    def qemu_threads(self, name):
        """{tid: name}, from /proc."""
        status = self.run(f"cat /run/libvirt/qemu/{shlex.quote(name)}.xml")
        lines = self.run(f"cd /proc/{ElementTree.fromstring(status).get('pid')}/task; "
                         "for t in *; do echo $t $(<$t/comm); done").splitlines()
        return {int(line.split()[0]): line.split(" ", 1)[1] for line in lines}

    def vcpu_threads(self, name):
        threads = self.qemu_threads(name)
        return sorted((tid for tid in threads if threads[tid].startswith("CPU ")), key=threads.get)

    def spawn(self, command, log="/dev/null"):
        return int(self.run(f"{command} >{log} 2>&1 & echo $!"))

    def run_task(self, options, command="spin", log="/dev/null"):
        """Starts a command under `tt-vm run`, and returns what it was promised."""
        pid = self.spawn(f"tt-vm run {options} -- {command}", log)
        return Promise.from_listing(wait_until(
            lambda: next((task for task in self.tasks().values() if task["tid"] == pid), None)))

    def api(self, method, **params):
        request = json.dumps({"version": 1, "method": method, "params": params})
        assert not schema_errors(json.loads(request), "api.schema.json")
        reply = self.json(f"socat -t 60 - UNIX:/run/tt-vm/agent.sock <{self.put('call', request)}")
        assert not schema_errors(reply, "api.schema.json#/$defs/reply")
        if "result" in reply:
            assert not schema_errors(reply["result"], f"api.schema.json#/$defs/results/{method}")
        return reply

    def bind(self, tid, **policy):
        """Makes a running thread a periodic task."""
        return Promise.from_listing(self.api("run", tid=tid, policy=policy)["result"])

    def hogs(self, cores=(2, 3)):
        return [self.spawn(f"chrt -f 99 taskset -c {core} spin") for core in cores]

    def hogs_on(self, core, *policies):
        """A spinner for each policy, given as chrt's options and then its priority."""
        script = []
        for policy in policies:
            options, priority = policy.rsplit(" ", 1)
            script += ["spin & echo $!; until [[ $(</proc/$!/comm) == spin ]]; do :; done",
                       f"taskset -pc {core} $! >/dev/null; chrt {options} -p {priority} $!"]
        return [int(tid) for tid in self.run("\n".join(script)).split()]

    def thread(self, tid):
        stat, *status = self.run(f"cat /proc/{tid}/{{stat,status}}").splitlines()
        allowed, = (line for line in status if line.startswith("Cpus_allowed_list"))
        fields = ["", "", "", *stat.rpartition(") ")[2].split()]
        return SimpleNamespace(
            state=fields[3], ticks=int(fields[14]) + int(fields[15]), priority=int(fields[18]),
            nice=int(fields[19]), cpu=int(fields[39]), rt_priority=int(fields[40]),
            policy=int(fields[41]), allowed=allowed.split()[1], major_faults=int(fields[12]))

    def seconds(self, script):
        """How long a script takes, by the lab's clock."""
        times = self.run(f"a=$EPOCHREALTIME; {{ {script}; }} >/dev/null; echo $a $EPOCHREALTIME")
        began, ended = map(float, times.split())
        return ended - began

    def mark(self, text):
        self.run(f"lab-trace mark {text}")

    @contextmanager
    def tracing(self, at_least=0):
        """Yields an object whose .trace is there afterwards."""
        recording = SimpleNamespace()
        self.run("lab-trace start")
        end = time.monotonic() + at_least
        yield recording
        time.sleep(max(0, end - time.monotonic()))
        self.run("lab-trace stop /out/trace")
        recording.trace = SlotTrace((self.out / "trace").read_text())

    def trace(self, seconds):
        with self.tracing(seconds) as recording:
            pass
        return recording.trace

    def load(self, tasks, options=""):
        return self.tt_vm(f"load {options} {self.put('table.json', table(tasks))}")

    def start_agent(self):
        self.run("rm -f /run/tt-vm/agent.sock; tt-vmd >/dev/null 2>>/var/log/tt-vmd.log &\n"
                 "until [[ -S /run/tt-vm/agent.sock ]] && tt-vm status; do sleep 0.05; done")

    def configure(self, **settings):
        """Starts the schedule afresh, under the lab's config with these settings."""
        config = {"version": 1, "slot": "20ms", **settings}
        assert not schema_errors(config, "config.schema.json")
        self.run(f"lab-reset {self.put('config.json', json.dumps(config))}")

    def stop_agent(self):
        self.run("pkill -KILL -x tt-vmd || true; while pgrep -x tt-vmd; do sleep 0.01; done")

    def restart_libvirt(self):
        self.run("pkill -KILL -x libvirtd; while pgrep -x libvirtd; do sleep 0.05; done\n"
                 "libvirtd --daemon; until virsh list; do sleep 0.1; done")

    def reset(self):
        self.run("lab-reset")


def table(tasks):
    return json.dumps({"version": 1, "slot": "20ms", "cores": [2, 3], "tasks": tasks})

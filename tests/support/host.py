"""A lab as the scenarios use it: domains, processes, traces, and cleaning up after them."""

import json
import re
import shlex
import shutil
import xml.etree.ElementTree as ElementTree
from contextlib import contextmanager
from types import SimpleNamespace

from driver import Lab
from programs import schema_errors
from slot_trace import Promise, SlotTrace

SLOT_NS = 1_000_000
# In microseconds. Outside these two paces a TT core may be late by whole slots, and counts misses.
FINE_PACE, SLOT_PACE = 5, 50
SCHED_TT = 8
# What Host.thread() gives as a bound thread's policy, whichever dispatcher runs.
BOUND = SCHED_TT
BASE_TIME_NS = 1_500_000_000_007_000_001
DEADLINE_HOG = "-d -T 2500000 -P 5000000 0"
# So rare that whatever waits for it fails the test.
RARE_SLOT = {"budget": 1, "period": 1000000, "offset": 999999, "cores": "2"}
# The agent has the device open for a moment every second, and a plain rmmod fails then.
UNLOAD = "modprobe --remove --wait 2000 ssm"
# Defines `nap SECONDS`. Starting `sleep` is slow to emulate, and holds locks of the kernel's.
NAP = "exec 3<> <(:); nap() { read -rt $1 <&3 || true; }"
NOBODY = "setpriv --reuid 65534 --regid 65534 --clear-groups"
GUESTS = "/var/lib/tt-vm/guests"
LINUX_GUESTS = {"linux": "progress", "respond": "respond", "stage": "stage", "network": "network",
                "disk": "disk"}
NO_PIT = "<clock offset='utc'><timer name='pit' present='no'/></clock>"
NAMESPACE = "urn:tt-vm:schedule:1"


def schedule_xml(attributes, children=""):
    return f"<tt:schedule xmlns:tt='{NAMESPACE}' {attributes}>{children}</tt:schedule>"


def domain_xml(name, policy=None, vcpus=1, *, overrides="", more="", guest="spin", current=None,
               cmdline="", devices=""):
    boot = f"<loader type='rom'>{GUESTS}/{guest}.rom</loader>"
    serial = ""
    program = LINUX_GUESTS.get(guest)
    if program:
        boot = (f"<kernel>{GUESTS}/bzImage</kernel><initrd>{GUESTS}/{program}.cpio</initrd>"
                "<cmdline>console=ttyS0 loglevel=5 watchdog_thresh=1 "
                f"rcupdate.rcu_cpu_stall_timeout=3 {cmdline}</cmdline>")
        serial = f"<serial type='file'><source path='/var/log/{name}.console'/></serial>"
    return f"""<domain type='kvm'><name>{name}</name>
        <metadata>{schedule_xml(policy, overrides) if policy is not None else ''}</metadata>
        <memory unit='MiB'>{128 if program else 16}</memory>
        <vcpu current='{current or vcpus}'>{vcpus}</vcpu>{more}
        <os><type arch='x86_64' machine='pc'>hvm</type>{boot}</os><features><acpi/></features>
        <devices>{serial}{devices}<controller type='usb' model='none'/><memballoon model='none'/>
        </devices></domain>"""


def notes_of(result):
    """But for those that every domain here earns: it has a PIT, and does not lock its memory."""
    return [note for note in result.get("notes", [])
            if "memory is not locked" not in note and "the PIT's ticks" not in note]


def fixed(core, offset, budget, period):
    """Options for a task whose slots follow from them alone."""
    return (f"--cores {core} --offset {offset}slots --budget {budget}slots "
            f"--deadline {budget}slots --period {period}slots")


def entry(core, offset, budget):
    """The same, as a job of a table."""
    return {"core": core, "offset": offset, "deadline": budget, "budget": budget}


class Host(Lab):
    def __init__(self, *options):
        self.stock = bool({"--stock", "--installed", "--arm64"} & set(options))
        super().__init__(*options, *["--for-tests"] * ("--stock" in options))
        self._slot_at_boot = options[options.index("--slot") + 1] if "--slot" in options else "20ms"
        self.slot = self._slot_at_boot
        self.spoilt = False
        self._installed = False
        if not {"--debug", "--systemd", "--installed"} & set(options):
            # Or no deadline thread could be pinned. Only once, since a write just after such a
            # thread's death upsets Linux's count of their bandwidth.
            self.run("echo -1 >/proc/sys/kernel/sched_rt_runtime_us; lab-trace prepare")
        # As with SCHED_TT. A slot of microseconds would be too little, so those keep the default.
        if "--stock" in options and "--systemd" not in options and self.slot.endswith("ms"):
            self.run("""cd /etc/tt-vm; jq '.housekeeping = {budget: 1, period: 20}' config.json \
                >at-boot.json; lab-reset""")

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

    def agrees_on(self, name):
        """Do libvirt's metadata, the agent's list and /proc say the same of this VM?"""
        metadata, listing, threads = self.run(f"""virsh metadata {name} {NAMESPACE} --live || true
            echo @; tt-vm list --json; echo @; cd /run/libvirt/qemu
            [[ ! -e {name}.pid ]] || cat /proc/$(<{name}.pid)/task/*/stat""").split("@")
        vm = next((vm for vm in json.loads(listing)["vms"] if vm["name"] == name),
                  {"vcpus": [], "state": "scheduled"})
        policies = {tid: self._policy(tid, int(line.split()[41])) for line in threads.splitlines()
                    if "(CPU " in line for tid in [int(line.split()[0])]}
        wanted = re.search(r'budget="(\d+)slots"', metadata)
        return (vm["state"] == "scheduled"
                and {vcpu["tid"]: vcpu["budget"] for vcpu in vm["vcpus"]}
                == {tid: int(wanted[1]) for tid in policies if wanted}
                and all((policy == BOUND) == bool(wanted) for policy in policies.values()))

    def all_about(self, name):
        """All that a failed change must leave as it was."""
        stored = self.attempt(f"virsh 'metadata {name} {NAMESPACE} --live' || :\n"
                              f"virsh 'metadata {name} {NAMESPACE} --config'").stdout
        threads = map(self.thread, (min(self.qemu_threads(name)), *self.vcpu_threads(name)))
        return stored, self.tt_vm("dump"), [(thread.policy, thread.allowed) for thread in threads]

    @contextmanager
    def locked_by_libvirt(self, name):
        """libvirt waits for an answer of this domain's QEMU, as with hung storage."""
        self.run(f"""kill -STOP $(</run/libvirt/qemu/{name}.pid)
            virsh qemu-monitor-command {name} --hmp info status &>/dev/null &
            until virsh domcontrol {name} | grep -q occupied; do sleep 0.01; done""")
        try:
            yield
        finally:
            self.run(f"kill -CONT $(</run/libvirt/qemu/{name}.pid)")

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
        """Starts a command under `tt-vm run`. Returns its promise, once it has begun to run."""
        pid = int(self.run(f"tt-vm run {options} -- {command} >{log} 2>&1 & echo $!\n"
                           f"lab-await-program $! {command.split()[0]}"))
        return Promise.from_listing(next(t for t in self.tasks().values() if t["tid"] == pid))

    def run_task_without_agent(self, options, command, log="/dev/null"):
        """The same, but the agent is gone by then, and so moves none of its other threads."""
        self.run("mkfifo /tmp/go")
        task = self.run_task(options, f"sh -c 'read go </tmp/go; exec {command}'", log)
        self.stop_agent()
        self.run(f"echo >/tmp/go; lab-await-program {task.tid} {command.split()[0]}")
        return task

    def put_request(self, file, method, /, **params):
        request = {"version": 1, "method": method, "params": params}
        assert not schema_errors(request, "api.schema.json")
        return self.put(file, json.dumps(request))

    def api(self, method, /, **params):
        request = self.put_request("call", method, **params)
        reply = self.json(f"socat -t 60 - UNIX:/run/tt-vm/agent.sock <{request}")
        assert not schema_errors(reply, "api.schema.json#/$defs/reply")
        if "result" in reply:
            assert not schema_errors(reply["result"], f"api.schema.json#/$defs/results/{method}")
        return reply

    def bind(self, tid, **policy):
        """Makes a running thread a periodic task."""
        return Promise.from_listing(self.api("run", tid=tid, policy=policy)["result"])

    def hogs(self, cores=(2, 3)):
        return [tid for core in cores for tid in self.hogs_on(core, "-f 99")]

    def hogs_on(self, core, *policies):
        """A spinner for each policy, given as chrt's options and then its priority."""
        script = []
        for policy in policies:
            options, priority = policy.rsplit(" ", 1)
            script += ["spin & echo $!; lab-await-program $! spin",
                       f"taskset -pc {core} $! >/dev/null; chrt {options} -p {priority} $!"]
        return [int(tid) for tid in self.run("\n".join(script)).split()]

    def thread(self, tid):
        stat, *status = self.run(f"cat /proc/{tid}/{{stat,status}}").splitlines()
        allowed, = (line for line in status if line.startswith("Cpus_allowed_list"))
        fields = ["", "", "", *stat.rpartition(") ")[2].split()]
        return SimpleNamespace(
            state=fields[3], ticks=int(fields[14]) + int(fields[15]), priority=int(fields[18]),
            nice=int(fields[19]), cpu=int(fields[39]), rt_priority=int(fields[40]),
            policy=self._policy(tid, int(fields[41])), allowed=allowed.split()[1],
            major_faults=int(fields[12]))

    def _policy(self, tid, number):
        # A stock kernel's bound thread is not always SCHED_FIFO, but no other here has this flag.
        if number == SCHED_TT or self.stock and "RESET_ON_FORK" in self.run(f"chrt -p {tid} || :"):
            return BOUND
        return number

    @contextmanager
    def paced(self, pace=SLOT_PACE):
        """The TT cores miss no slot meanwhile, and the clock does not leap over a wait for I/O."""
        self.run(f"lab-pace {pace}")
        yield
        self.run("lab-pace")

    def seconds(self, script, pace=SLOT_PACE):
        """How long a script takes, by the instruction clock."""
        assert self.exact
        with self.paced(pace):
            times = self.run(f"a=$EPOCHREALTIME; {{ {script}; }} >/dev/null\n"
                             "echo $a $EPOCHREALTIME")
        began, ended = map(float, times.split())
        return ended - began

    def worst_response(self, log, rounds):
        """Of `respond`, in microseconds, over its next whole rounds."""
        def printed():
            text = self.run(f"cat {log}; echo .")
            return [int(us) for us in re.findall(r"responses \d+ (\d+)\s", text)]

        first = len(printed()) + 1
        self.run(f"sleep {0.65 * (rounds + 1)}")
        self.wait_until(lambda: len(printed()) >= first + rounds)
        return max(printed()[first:first + rounds])

    def mark(self, text):
        self.run(f"lab-trace mark {text}")

    def await_slot(self, number):
        self.run(f"""cd /sys/kernel/ssm
            while ((left = {number} - $(<slot), left > 0)); do
                sleep $((left * $(<slot_ns)))e-9
            done""")

    @contextmanager
    def tracing(self, afterwards=0, pace=FINE_PACE):
        """Goes on for some seconds after the block. Yields an object whose .trace is then there."""
        recording = SimpleNamespace()
        self.run(f"lab-trace start {pace}")
        yield recording
        self.run(f"sleep {afterwards}; lab-trace stop /out/trace")
        recording.trace = SlotTrace((self.out / "trace").read_text())

    def trace(self, seconds=0.08, pace=FINE_PACE):
        with self.tracing(seconds, pace) as recording:
            pass
        return recording.trace

    def quiet_trace(self, seconds):
        """No program starts and the agent rests meanwhile, since all CPUs share the clock."""
        with self.agent_paused():
            self.run(f"""{NAP}
                (. lab-trace start {FINE_PACE}; nap {seconds}; . lab-trace stop /out/trace)""")
        return SlotTrace((self.out / "trace").read_text())

    def trace_turns(self, tid, count):
        """On the wall clock, where no length of time is sure to hold that many."""
        with self.tracing() as recording:
            self.run(f"""turns() {{ read -r _ _ turns </proc/{tid}/schedstat; }}
                turns; wanted=$((turns + {count} + 1))
                while turns; ((turns < wanted)); do sleep 0.05; done""")
        return recording.trace

    def log(self):
        return self.run("cat /var/log/tt-vmd.log")

    def history(self, kind=None, name=None):
        events = list(map(json.loads, self.run("tt-vm events --since 1h --json").splitlines()))
        for event in events:
            assert not schema_errors(event, "api.schema.json#/$defs/results/events")
        return [event for event in events
                if kind in (None, event["event"]) and name in (None, event["name"])]

    def table(self, tasks):
        return json.dumps({"version": 1, "slot": self.slot, "cores": [2, 3], "tasks": tasks})

    def load(self, tasks, options=""):
        return self.tt_vm(f"load {options} {self.put('table.json', self.table(tasks))}")

    def start_agent(self):
        self.run("rm -f /run/tt-vm/agent.sock; tt-vmd >/dev/null 2>>/var/log/tt-vmd.log &\n"
                 "until [[ -S /run/tt-vm/agent.sock ]] && tt-vm status; do sleep 0.01; done")

    def configure(self, **settings):
        """Starts the schedule afresh, under the lab's config with these settings.

        Both dispatchers have the same housekeeping, unless `housekeeping=True` asks for their own.
        """
        config = {"version": 1, "slot": self._slot_at_boot,
                  "housekeeping": {"budget": 1, "period": 20}, **settings}
        self.slot = config["slot"]
        assert not schema_errors(config, "config.schema.json")
        self.run(f"lab-reset {self.put('config.json', json.dumps(config))}")

    def stop_agent(self, signal="KILL"):
        self.run(f"pkill -{signal} -x tt-vmd || true; while pgrep -x tt-vmd; do sleep 0.01; done")

    @contextmanager
    def agent_paused(self):
        self.run("pkill -STOP -x tt-vmd")
        try:
            yield
        finally:
            self.run("pkill -CONT -x tt-vmd")

    def tamper_with_agent(self, call, how, path=""):
        """Has strace inject something into the agent's system calls, until either one ends."""
        self.run(f"""strace -qf -o /dev/null -e trace={call} {path and '-P'} {path} \\
                -e inject={call}:{how} -p $(pgrep -x tt-vmd) &>/dev/null &
            while grep -q 'TracerPid:.0' /proc/$(pgrep -x tt-vmd)/task/*/status; do
                sleep 0.005
            done""")

    def agent_is_killed_during(self, script, call, number, path=""):
        """Runs the script while the agent's n-th such system call is set to kill it."""
        self.tamper_with_agent(call, f"signal=KILL:when={number}", path)
        succeeded = self.attempt(script).returncode == 0
        self.stop_agent()
        self.start_agent()
        return not succeeded

    def restart_libvirt(self):
        self.run("pkill -KILL -x libvirtd; while pgrep -x libvirtd; do sleep 0.05; done\n"
                 "libvirtd --daemon; until virsh list; do sleep 0.1; done")

    def install(self, *programs):
        """Puts other builds of tt-vm or tt-vmd in place until the reset. Restarts nothing."""
        self._installed = True
        for program in programs:
            shutil.copy(program, self.out)
            self.run(f"install /out/{program.name} $(type -P {program.name})")

    def uninstall(self):
        if self._installed:
            self.run("for f in bin/tt-vm sbin/tt-vmd; do install {/lab/root,}/usr/$f; done")
            self._installed = False

    def reset(self):
        self.uninstall()
        self.run("lab-reset")
        self.remove_files()
        self.slot = self._slot_at_boot

"""A task belongs to its program, whichever thread or process does the work at the moment."""

import pytest
from checks import assert_kept
from containers import launch
from host import BOUND, GUESTS, entry, fixed
from slot_trace import Promise

SLOTS = fixed(2, 0, 2, 5)
PLC = f"tt-vm run --name plc {SLOTS}"


def threads_named(lab, name):
    rows = map(str.split, lab.run("ps -eLo tid=,stat=,comm=").splitlines())
    return [int(tid) for tid, state, *command in rows if command == [name] and state[0] != "Z"]


def only_task(lab):
    task, = lab.tasks().values()
    return task


def bound_scan_thread(lab, former=None):
    """Waits until there is a new one, and Linux says that it is bound."""
    def look():
        return [tid for tid in threads_named(lab, "scan")
                if tid != former and lab.thread(tid).policy == BOUND]

    tid, = lab.wait_until(look)
    return tid


def press_button(lab, tid):
    """STOP, or else RUN."""
    lab.run(f"kill -USR1 {tid}")


def process_of(lab, tid):
    return int(lab.run(f"awk '/^Tgid/ {{print $2}}' /proc/{tid}/status"))


def stop_and_run(lab, first):
    """Returns the new thread. Meanwhile the task keeps its room."""
    pid, before = process_of(lab, first), only_task(lab)
    press_button(lab, pid)
    lab.wait_until(lambda: not threads_named(lab, "scan"))
    waiting = only_task(lab)
    assert waiting["tid"] is None and "thread of process" in waiting["awaits"]
    lab.fails(f"tt-vm run {SLOTS} -- true", 3)
    press_button(lab, pid)
    second = bound_scan_thread(lab, first)
    assert (only_task(lab)["tid"], only_task(lab)["task_id"]) == (second, before["task_id"])
    return second


def kill_and_wait(lab, pid):
    lab.run(f"kill -KILL {pid}; while [[ -e /proc/{pid} ]]; do sleep 0.005; done")


def test_a_real_time_thread_that_replaces_another_gets_its_slots(lab):
    pid = lab.spawn(f"{PLC} --rt-threads 1 -- runtime scan")
    stop_and_run(lab, bound_scan_thread(lab))
    kill_and_wait(lab, pid)
    assert not lab.tasks()


@pytest.mark.both_dispatchers
def test_a_thread_is_bound_as_it_appears_however_long_the_stop_was(lab):
    pid = lab.spawn(f"{PLC} --thread scan -- runtime scan", "/tmp/plc")
    stop_and_run(lab, bound_scan_thread(lab))
    assert_kept(lab.trace(0.03), [Promise.from_listing(only_task(lab))])

    press_button(lab, pid)
    lab.wait_until(lambda: "its slots are unused: it still waits for" in lab.log())
    with lab.paced():
        lab.run(f"kill -USR1 {pid}; sleep 0.05")
    delay_us = int(lab.run("sed -n '3s/bound //p' /tmp/plc"))
    print(f"timing: it ran in its slots {delay_us} us after it took its name")
    # Most of that is the wait for its window, which comes every 5 ms.
    assert delay_us < 8000


def test_a_tables_task_stays_with_its_program(lab):
    lab.load([{"name": "cycle", "period": 5, "jobs": [entry(2, 0, 2)]}])
    pid = lab.spawn("tt-vm run --task cycle --thread scan -- runtime scan")
    second = stop_and_run(lab, bound_scan_thread(lab))
    press_button(lab, pid)
    lab.wait_until(lambda: not lab.attempt(f"ls /proc/{second}").stdout)
    lab.fails("tt-vm run --task cycle -- true", 3, "taken by a program")
    kill_and_wait(lab, pid)
    assert "awaits" not in only_task(lab)
    lab.run("tt-vm run --task cycle -- true")


def test_a_containers_task_stays_with_its_program(lab):
    lab.run(launch(lab, "crun", "plc", "runtime scan", thread="scan", cores="2", budget="2ms",
                   deadline="2ms", period="5ms"))
    stop_and_run(lab, bound_scan_thread(lab))
    lab.run("crun delete --force plc-crun")
    lab.wait_until(lambda: not lab.tasks())


@pytest.mark.parametrize("habit", ["daemon", "orphan"])
def test_a_program_is_followed_when_it_loses_its_parent_and_the_agent_restarts(lab, habit):
    lab.spawn(f"{PLC} --thread scan -- runtime {habit} scan")
    first = bound_scan_thread(lab)
    pid = process_of(lab, first)
    assert lab.run(f"ps -o ppid= -p {pid}").strip() == "1"
    press_button(lab, pid)
    lab.wait_until(lambda: not threads_named(lab, "scan"))
    lab.stop_agent()
    press_button(lab, pid)
    lab.start_agent()
    bound_scan_thread(lab, first)
    lab.run("pkill -KILL -x runtime")
    lab.wait_until(lambda: not lab.tasks())


def bound_daemon(lab):
    """Waits for the process that writes /tmp/pid. Its task must be there all along."""
    pid = int(lab.wait_until(lambda: lab.run("cat /tmp/pid")))
    lab.wait_until(lambda: only_task(lab)["tid"] == pid)
    assert lab.thread(pid).policy == BOUND
    return pid


@pytest.mark.both_dispatchers
def test_a_daemons_first_thread_takes_over(lab):
    lab.run(f"{PLC} -- runtime daemon pid spin >/tmp/pid 2>/dev/null")
    pid = bound_daemon(lab)
    assert_kept(lab.trace(0.03), [Promise.from_listing(only_task(lab))])
    kill_and_wait(lab, pid)
    assert not lab.tasks()


def test_a_process_may_fork_and_end_just_as_the_agent_binds_it(lab):
    # Each binding takes longer than a process lives, and all that goes on for over a second.
    lab.tamper_with_agent("ioctl", "delay_enter=15ms")
    lab.run(f"{PLC} -- runtime {'daemon nap ' * 130} pid >/tmp/pid 2>/dev/null")
    lab.run("until [[ -s /tmp/pid ]]; do sleep 0.05; done; pkill -x strace")
    kill_and_wait(lab, bound_daemon(lab))
    assert not lab.tasks()


@pytest.mark.parametrize("launch", ["/bin/true; runtime pid spin &",
                                    "/bin/false; runtime daemon pid spin",
                                    "/bin/true; sh -c \"runtime pid spin &\""])
def test_a_daemon_takes_over_though_the_agent_hears_of_its_whole_launch_at_once(lab, launch):
    lab.run("mkfifo /tmp/go; : >/tmp/pid")
    launcher = lab.spawn(f"{PLC} -- sh -c 'read go </tmp/go; exec >/tmp/pid; {launch} \n exit 0'")
    lab.run(f"lab-await-program {launcher} sh")
    with lab.agent_paused():
        lab.run(f"echo >/tmp/go; while [[ -e /proc/{launcher} ]]; do sleep 0.005; done")
    kill_and_wait(lab, bound_daemon(lab))
    assert not lab.tasks()


def test_a_daemon_that_cannot_be_bound_is_reported(lab):
    lab.run("mkfifo /tmp/go; : >/tmp/pid")
    lab.spawn(f"{PLC} -- sh -c 'runtime pid >/tmp/pid & read go </tmp/go'")
    pid = int(lab.wait_until(lambda: lab.run("cat /tmp/pid")))
    lab.run(f"tt-vm run --name other {fixed(3, 0, 2, 5)} --pid {pid}")
    lab.run("echo >/tmp/go")
    lab.wait_until(lambda: f"cannot pass to process {pid}" in lab.log())
    assert "bound already" in lab.log()


def test_qemu_as_proxmox_starts_it(lab):
    lab.run("taskset -c 2-3 tt-vm run --budget 2ms --period 5ms --thread 'CPU 0/KVM,CPU 1/KVM' -- "
            f"qemu-system-x86_64 -accel kvm -m 16 -nodefaults -display none -bios {GUESTS}/spin.rom"
            " -smp 2 -name vm100,debug-threads=on -pidfile /tmp/100.pid -daemonize")
    pid = int(lab.run("cat /tmp/100.pid"))
    try:
        lab.wait_until(lambda: all(task["tid"] for task in lab.tasks().values()))
        vcpus = {task["tid"] for task in lab.tasks().values()}
        assert {lab.run(f"cat /proc/{tid}/comm") for tid in vcpus} == {"CPU 0/KVM", "CPU 1/KVM"}
        assert {lab.thread(tid).policy for tid in vcpus} == {BOUND}
        assert lab.thread(pid).allowed == "0-1"
    finally:
        kill_and_wait(lab, pid)
    assert not lab.tasks()


@pytest.mark.parametrize("choice, habit", [("", "spin"), ("--thread scan", "scan")])
def test_a_helper_that_outlives_its_program_keeps_no_slots(lab, choice, habit):
    pid = lab.spawn(f"{PLC} {choice} -- runtime helper {habit}")
    lab.wait_until(lambda: lab.attempt(f"pgrep -x -P {pid} sleep").stdout
                   and only_task(lab)["tid"])
    kill_and_wait(lab, pid)
    assert not lab.tasks()
    lab.wait_until(lambda: "runs on without any" in lab.log())


def test_a_first_thread_that_leaves_the_work_to_others_is_reported(lab):
    pid = lab.spawn(f"{PLC} -- runtime pool leave")
    lab.wait_until(lambda: f"process {pid} runs on without any; with --thread" in lab.log())
    assert not lab.tasks()


def test_the_agents_own_threads_are_never_bound(lab):
    agent = int(lab.run("pgrep -x tt-vmd"))
    lab.fails(f"{PLC} --pid {agent}", 2, "agent's own")
    lab.fails(f"{PLC} --pid {agent} --thread tt-vmd", 2, "agent's own")

    lab.run("mkfifo /tmp/go")
    second = "read go </tmp/go; rm /run/tt-vm/agent.sock; {} tt-vmd 2>>/var/log/tt-vmd.log; :"
    for choice, prefix in (("--thread tt-vmd", ""), ("", "exec")):
        shell = lab.spawn(f"{PLC} {choice} -- sh -c '{second.format(prefix)}'")
        lab.run(f"lab-await-program {shell} sh")
        lab.stop_agent()
        lab.run("echo >/tmp/go; sleep 0.01; until tt-vm status; do sleep 0.01; done; sleep 0.05")
        assert lab.thread(lab.run("pgrep -x tt-vmd")).policy == 0
        assert not any(task["tid"] for task in lab.tasks().values())
        if choice:
            kill_and_wait(lab, shell)


@pytest.mark.both_dispatchers
def test_workers_that_pin_themselves_to_the_tt_core_are_moved_off(lab):
    pid = lab.run_task(SLOTS, "runtime pool spin").tid
    worker, = lab.wait_until(lambda: threads_named(lab, "worker"))
    lab.wait_until(lambda: f"thread {worker} has no slots but was pinned" in lab.log())
    assert (lab.thread(worker).allowed, lab.thread(pid).allowed) == ("0-1", "2")
    lab.run(f"taskset -pc 3 {worker}")
    lab.wait_until(lambda: lab.thread(worker).allowed == "0-1")


def test_under_taskset_the_program_starts_off_the_tt_cores(lab):
    allowed = lab.run("taskset -c 3 tt-vm run --budget 1ms --period 5ms --thread scan -- "
                      "grep Cpus_allowed_list /proc/self/status")
    assert allowed.split()[1] == "0-1"


def test_threads_that_cannot_leave_the_tt_cores_are_reported(lab):
    group = "/sys/fs/cgroup/narrow"
    pid = lab.spawn("runtime")
    lab.run(f"""echo +cpuset >/sys/fs/cgroup/cgroup.subtree_control; mkdir -p {group}
        echo 2 >{group}/cpuset.cpus; echo {pid} >{group}/cgroup.procs""")
    note, = lab.tt_vm(f"run --pid {pid} {SLOTS} --thread scan")["notes"]
    assert "the cgroup /narrow allows none of the host's housekeeping CPUs, 0-1" in note
    assert only_task(lab)["warning"] == note and note in lab.run("tt-vm list")
    lab.run(f"echo 1-2 >{group}/cpuset.cpus")
    lab.wait_until(lambda: "warning" not in only_task(lab))
    assert lab.thread(pid).allowed == "1"
    kill_and_wait(lab, pid)
    lab.run(f"rmdir {group}")


def test_without_news_from_linux_threads_are_found_by_looking(lab):
    lab.stop_agent()
    # Linux has the connector only in the first network namespace.
    lab.run("rm /run/tt-vm/agent.sock; unshare --net tt-vmd >/dev/null 2>>/var/log/tt-vmd.log &\n"
            "until tt-vm status; do sleep 0.01; done")
    lab.spawn(f"{PLC} --thread scan -- sh -c 'runtime scan; :'")
    stop_and_run(lab, bound_scan_thread(lab))

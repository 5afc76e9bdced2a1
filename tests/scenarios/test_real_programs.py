"""Programs that set their own priority, and whose work is not in their first thread."""

import json

import pytest
from checks import assert_kept
from host import BOUND, NOBODY, fixed
from slot_trace import Promise

CYCLICTEST = "cyclictest -q -p 80 -i 1000"
EVENTS = "--trigger event --budget 2ms --period 5ms"


def own_settings(lab, steps, launcher=""):
    tid = lab.spawn(f"tt-vm run {fixed(2, 0, 3, 5)} -- {launcher} own-settings {steps}", "/tmp/own")
    lab.wait_until(lambda: int(lab.run("wc -l </tmp/own")) >= len(steps.split()))
    return tid, lab.run("cat /tmp/own").split()


def when_unbound(lab, tid):
    lab.run("echo stopped >/sys/kernel/ssm/state")
    thread = lab.thread(tid)
    return thread.policy, thread.rt_priority, thread.allowed


@pytest.mark.both_dispatchers
def test_a_threads_own_settings_succeed_and_wait_until_it_is_unbound(lab):
    tid, answers = own_settings(lab, "fifo=80 cpu=1")
    assert answers == ["OK", "OK"]
    lab.wait_until(lambda: (lab.thread(tid).policy, lab.thread(tid).allowed) == (BOUND, "2"))
    assert when_unbound(lab, tid) == (1, 80, "1")


@pytest.mark.class_only
@pytest.mark.parametrize("launcher, steps, answers, afterwards", [
    ("", "fifo=80 priority=70 deadline cpu=9", "OK OK EBUSY EINVAL", (1, 70)),
    ("", "try", "OK", (0, 0)),
    (NOBODY, "fifo=80", "EPERM", (0, 0))])
def test_own_settings_follow_the_rules_of_linux(lab, launcher, steps, answers, afterwards):
    tid, answered = own_settings(lab, steps, launcher)
    assert answered == answers.split() and lab.thread(tid).policy == BOUND
    assert when_unbound(lab, tid)[:2] == afterwards


def bound_threads(lab, count):
    lab.wait_until(lambda: sum(bool(task["tid"]) for task in lab.tasks().values()) == count)
    return [task for task in lab.tasks().values() if task["tid"]]


def test_cyclictests_idle_first_thread_is_pointed_out(lab):
    pid = lab.run_task(fixed(2, 0, 3, 5), CYCLICTEST).tid
    lab.wait_until(lambda: "warning" in lab.tasks()[f"cyclictest/{pid}"])
    worker = lab.run(f"ls /proc/{pid}/task | grep -vx {pid}")
    for text in (lab.run("tt-vm list"), lab.log()):
        assert f"idle, while thread {worker}, 'cyclictest', works" in text
        assert "--rt-threads 1" in text


def test_cyclictests_measuring_threads_get_the_slots(lab):
    pid = lab.spawn(f"tt-vm run {EVENTS} --rt-threads 2 -- {CYCLICTEST} -t 2", "/tmp/out")
    tasks = bound_threads(lab, 2)
    workers = set(map(int, lab.run(f"ls /proc/{pid}/task").split())) - {pid}
    assert {task["tid"] for task in tasks} == workers and lab.thread(pid).policy == 0
    lab.hogs()
    trace = lab.trace()
    for task in tasks:
        assert sum(switch.next == task["tid"] for switch in trace.switches[task["core"]]) > 20
    lab.run(f"pkill -x spin; kill -INT {pid}; tail -s 0.01 --pid={pid} -f /dev/null")
    assert not lab.tasks()
    assert lab.run("grep -c '^T: .* P:80' /tmp/out") == "2"


def test_rt_apps_thread_is_found_by_name_in_a_child_process(lab):
    threads = {"logger": {"run": 100, "sleep": 9000},
               # The lab throttles no real-time thread, so it must not spin before it is bound.
               "control": {"policy": "SCHED_FIFO", "priority": 50, "cpus": [1], "run": 10**4,
                           "delay": 200_000}}
    workload = lab.put("rt-app.json", json.dumps(
        {"tasks": threads, "global": {"calibration": 50, "logdir": "/tmp", "lock_pages": False}}))
    lab.spawn(f"tt-vm run {fixed(2, 1, 2, 5)} --thread 'control*' -- sh -c 'rt-app {workload}; :'")
    task, = bound_threads(lab, 1)
    assert lab.run(f"cat /proc/{task['tid']}/comm").startswith("control")
    lab.run("sleep 0.2")
    assert_kept(lab.trace(0.03), [Promise.from_listing(task)])


def test_slots_wait_for_their_thread_through_a_restart_and_end_with_the_program(lab):
    pid = lab.spawn("sleep 999")
    options = f"--pid {pid} --budget 2ms --period 5ms --cores 2"
    lab.fails(f"tt-vm run {options} --rt-threads 3", 3, "booked")
    lab.fails(f"tt-vm run {options} --thread a-name-of-16-bytes", 2, "first 15 bytes")
    lab.fails(f"tt-vm run {options} --rt-threads 257", 2, "257", "256")
    assert not lab.tasks()
    tasks = lab.tt_vm(f"run {options} --thread loop --rt-threads 1")["tasks"]
    assert [task["tid"] for task in tasks] == [None, None]
    assert f"waits for a thread of process {pid} named 'loop'" in lab.run("tt-vm list")

    lab.stop_agent()
    lab.run(f"chrt -f -p 5 {pid}")
    lab.start_agent()
    task, = bound_threads(lab, 1)
    assert (task["name"], task["tid"]) == (f"sleep/{pid}.2", pid)
    lab.run(f"kill {pid}")
    lab.wait_until(lambda: not lab.tasks())

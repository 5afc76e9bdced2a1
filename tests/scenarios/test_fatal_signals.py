"""A bound thread that is to die holds up neither its own end nor anybody else."""

import pytest
from host import fixed

UNBINDER = "$(pgrep -x 'sched_tt|tt_steward')"


@pytest.fixture
def host(lab):
    """The test's own commands keep away from CPU 1."""
    lab.run("taskset -apc 0 $(pgrep -x tt-vmd)")
    yield lab
    lab.run(f"taskset -pc 0-1 {UNBINDER}")


@pytest.mark.both_dispatchers
def test_its_former_priority_cannot_starve_the_thread_that_takes_the_signal(host):
    pid = host.spawn("ulimit -c 0; taskset -c 1 env --default-signal=QUIT doomed pair")
    worker = host.wait_until(
        lambda: host.run(f"grep -lx worker /proc/{pid}/task/*/comm | cut -d/ -f5 || :"))
    host.bind(int(worker), budget=2, period=10)
    host.run("sleep 0.03")
    with host.paced():
        assert host.run(f"""taskset -pc 0 $BASHPID >/dev/null; taskset -pc 0 {UNBINDER} >/dev/null
            timeout 0.02 chrt -f 20 taskset -c 1 sh -c 'kill -QUIT {pid}; exec spin' & sleep 0.08
            [[ ! -e /proc/{worker} ]] || {{ echo it lives; chrt -o -p 0 {worker}; }}""") == ""


@pytest.mark.both_dispatchers
def test_one_that_has_taken_its_signal_is_not_sent_back_to_a_tt_core(host):
    pid = int(host.run(f"taskset -c 2 tt-vm run {fixed(2, 0, 19, 20)} -- spin & echo $!\n"
                       "lab-await-program $! spin"))
    # A debugger that stands still keeps it between its signal and its exit.
    tracer = host.spawn(f"strace -p {pid}", "/tmp/strace")
    host.wait_until(lambda: "attached" in host.run("cat /tmp/strace"))
    with host.paced():
        host.run(f"""sleep 0.03; kill -STOP {tracer}
            taskset -pc 0 $BASHPID; taskset -pc 1 {UNBINDER}
            timeout 0.03 chrt -f 99 taskset -c 1 sh -c 'kill -KILL {pid}; exec spin' || :
            sleep 0.01""")
    assert not host.tasks() and host.thread(pid).allowed == "0-1"


def test_a_killer_that_is_held_up_delays_no_admission(host):
    pid = host.spawn("doomed crowd", "/tmp/last")
    host.bind(int(host.wait_until(lambda: host.run("cat /tmp/last"))), budget=1, period=20)
    assert host.seconds(f"""taskset -pc 0 $BASHPID; taskset -pc 0 {UNBINDER}
        taskset -c 1 doomed killer {pid} & sleep 0.02
        tt-vm run --budget 1ms --period 2ms --cores 3 -- true""") < 0.15

"""A Linux guest with 3 ms in 10 gets 2 ms of work at random moments. `-rP` prints the figures."""

import json
import re

import pytest

CONSOLE = "/var/log/relay.console"
ROUNDS = 5


@pytest.mark.both_dispatchers
def test_it_answers_sooner_than_under_any_other_policy(single_cpu):
    lab, worst = single_cpu, {}
    lab.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
    lab.start_vm("relay", guest="respond")
    vcpu, = lab.vcpu_threads("relay")
    lab.wait_until(lambda: "responses" in lab.run(f"cat {CONSOLE}"), 120)

    def measure(name):
        with lab.paced():
            worst[name] = lab.worst_response(CONSOLE, ROUNDS)
        print(f"{name}: {worst[name]} us")

    lab.tt_vm("add relay --trigger event --budget 3ms --deadline 3ms --period 10ms")
    measure("alone")
    neighbour = lab.run_task("--budget 4ms --period 10ms")
    measure("event")
    lab.tt_vm("update relay --trigger time")
    measure("time")
    lab.run(f"tt-vm remove relay; kill {neighbour.tid}; echo stopped >/sys/kernel/ssm/state")
    lab.hogs_on(0, "-d -T 4000000 -P 10000000 0")
    for runtime, deadline, period in ((3, 3, 10), (3, 5, 10), (3, 10, 10), (1.5, 5, 5), (6, 6, 20),
                                      (6, 20, 20)):
        lab.run(f"chrt -d -T {runtime * 1e6:.0f} -D {deadline}000000 -P {period}000000 -p 0 {vcpu}")
        measure(f"SCHED_DEADLINE {runtime}/{deadline}/{period}")
    # Switches and ticks cost more on a stock kernel, where the worst lies on either side of 2,100.
    assert max(worst["alone"], worst["event"]) <= (2120 if lab.stock else 2100)
    assert worst["time"] > 8000
    assert worst["event"] == pytest.approx(min(us for name, us in worst.items() if name != "alone"))


def test_admitting_one_beside_100_tasks_takes_under_10_ms(single_cpu):
    """Their windows only fit thanks to their offsets, so each start has to be tried."""
    lab = single_cpu
    lab.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
    lab.tt_vm("load " + lab.put("table.json", json.dumps({"version": 1, "tasks": [
        {"name": f"t{n}", "period": f"{100 << n % 3}ms", "offset": f"{n}ms", "deadline": "1ms",
         "budget": "500us"}
        for n in range(100)]})))
    lab.run("""strace -qfT -o /tmp/calls -e trace=ioctl -p $(pgrep -x tt-vmd) &>/dev/null &
        while grep -q 'TracerPid:.0' /proc/$(pgrep -x tt-vmd)/status; do sleep 0.005; done""")
    request = {"trigger": "event", "budget": "3ms", "deadline": "7ms", "period": "10ms"}
    with lab.paced():
        assert "result" in lab.api("run", tid=lab.spawn("sleep 999"), policy=request)
    seconds, = re.findall(r"0xbb, 0x2,.* = 0 <([\d.]+)>", lab.run("cat /tmp/calls"))
    print(f"SSM_IOC_ADMIT took {float(seconds) * 1000:.2f} ms")
    assert float(seconds) < 0.01

"""Linux guests that wait for their windows, timed by the host's trace. `-rP` prints the figures."""

import json
import re
from collections import defaultdict

import pytest
from host import fixed

BEGAN, ENDED, LENGTH = range(3)
SECOND_STAGE = 4
MARK = re.compile(r" (\d+)\.(\d{6}): kvm_cpuid: func 4f00000(\d) idx (\w+)")
SHARED = """<shmem name='chain'><model type='ivshmem-plain'/><size unit='M'>1</size>
    <address type='pci' bus='0' slot='0x10' function='0'/></shmem>"""

pytestmark = pytest.mark.both_dispatchers


@pytest.fixture
def host(single_cpu):
    single_cpu.run("echo 1 >/sys/kernel/tracing/events/kvm/kvm_cpuid/enable")
    yield single_cpu
    single_cpu.run("echo 0 >/sys/kernel/tracing/events/kvm/kvm_cpuid/enable\n"
                   "phc_ctl -q CLOCK_REALTIME freq 0; rm -f /dev/shm/chain")


def record(lab, seconds):
    """The trace, and for each kind of the guests' marks a list of (time, value)."""
    trace, marks = lab.trace(seconds, pace=50), defaultdict(list)
    for whole, micro, kind, value in MARK.findall((lab.out / "trace").read_text()):
        marks[int(kind)].append((int(whole + micro) * 1000, int(value, 16)))
    return trace, marks


def await_jobs(lab, kind):
    lab.wait_until(lambda: len(record(lab, 0.2)[1][kind]) > 5, 10)


def test_a_job_ends_within_2100_us_of_every_windows_start(host):
    def check(label):
        host.run("sleep 0.1")
        trace, marks = record(host, 1)
        promise, = host.promises("plc")
        period, opening = promise.period * trace.slot_ns, trace.boundary(promise.offset)
        numbers, delays = zip(*(divmod(time - opening, period) for time, _ in marks[ENDED]))
        lengths = [length for _, length in marks[LENGTH]]
        print(f"{label}: {len(delays)} jobs ended {min(delays) // 1000} to {max(delays) // 1000} us"
              f" after the window's start; it was said to last {min(lengths) // 1000} us")
        assert numbers == tuple(range(numbers[0], numbers[-1] + 1))
        assert len(numbers) >= 10**9 // period - 1
        assert max(delays) <= 2_100_000
        budget = promise.budget * trace.slot_ns
        assert budget - 100_000 <= min(lengths) and max(lengths) <= budget

    host.start_vm("plc", "budget='6ms' deadline='6ms' period='10ms' offset='1ms'", guest="stage")
    await_jobs(host, ENDED)
    neighbour = host.run_task("--budget 2ms --period 10ms")
    for label, place in (("shorter", (1, 3, 10)), ("moved", (6, 3, 10)), ("slower", (2, 4, 12))):
        host.await_slot(host.tt_vm(f"update plc {fixed(0, *place)}")["start"])
        check(label)
    for parts_per_billion in (500_000, -500_000):
        host.run(f"phc_ctl -q -- CLOCK_REALTIME freq {parts_per_billion}")
        check(f"slewed by {parts_per_billion // 1000} ppm")
    # A migration through a file, since two labs cannot share an instruction clock.
    host.run(f"kill {neighbour.tid}; virsh managedsave plc; sleep 3; virsh start plc")
    await_jobs(host, ENDED)
    check("restored")


def test_a_planned_chain_of_two_vms_has_under_50_us_of_jitter(host):
    def jitter(label):
        host.run("sleep 0.1")
        _, marks = record(host, 1)
        began = {number: time for time, number in marks[BEGAN]}
        spans = [(time - began[number]) // 1000 for time, number in marks[SECOND_STAGE + ENDED]
                 if number in began]
        assert len(spans) > 80
        print(f"{label}: {len(spans)} results took {min(spans)} to {max(spans)} us")
        return max(spans) - min(spans)

    wish = host.put("chain.json", json.dumps({"version": 1, "slot": "1ms", "cores": [0], "tasks": [
        {"name": "sense", "budget": "3ms", "period": "10ms", "deadline": "3ms"},
        {"name": "act", "budget": "3ms", "period": "10ms", "deadline": "6ms", "after": ["sense"]},
    ]}))
    host.run(f"tt-vm plan {wish} >/tmp/table.json")
    host.await_slot(host.tt_vm("load /tmp/table.json")["start"])
    for stage, name in enumerate(("sense", "act")):
        host.start_vm(name, f"task='{name}'", guest="stage", cmdline=f"stage={stage}",
                      devices=SHARED)
    await_jobs(host, ENDED)
    await_jobs(host, SECOND_STAGE + ENDED)
    hog, = host.hogs_on(0, "-d -T 3000000 -P 14000000 0")
    planned = jitter("SCHED_TT")

    vcpus = [host.vcpu_threads(name)[0] for name in ("sense", "act")]
    host.run("""printf '\\1' | dd of=/dev/shm/chain conv=notrunc status=none; sleep 0.1
        tt-vm remove sense; tt-vm remove act; echo stopped >/sys/kernel/ssm/state""")
    for options, priority in (("-d -T 3000000 -D 3000000 -P 10000000", 0),
                              ("-d -T 3000000 -D 10000000 -P 10000000", 0), ("-f", 99)):
        host.run("\n".join(f"chrt {options} -p {priority} {vcpu}" for vcpu in vcpus))
        jitter(f"chrt {options} {priority}")
    host.run(f"kill {hog}")
    jitter("chrt -f 99, with no neighbour")
    assert planned < 50

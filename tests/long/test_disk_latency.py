"""A Linux guest's reads from an NVMe disk of the host's. `-rP` prints the figures.

The guest and its I/O thread share core 2 with a busy neighbour and a SCHED_FIFO hog.
"""

import re
from statistics import median

import pytest
from host import SLOT_PACE
from lab_fixtures import lend

CONSOLE = "/var/log/logger.console"
DISK = """<disk type='block'><driver name='qemu' type='raw' cache='none' io='native' iothread='1'/>
    <source dev='/dev/nvme0n1'/><target dev='vda' bus='virtio'/></disk>"""
INSTANCE = "/sys/kernel/tracing/instances/disk"
EVENT = re.compile(r"\[(\d+)\].* (\d+\.\d{6}): (block_rq_issue|irq_handler_entry)")
# The I/O thread's deadline twice and the vCPU's once, for the answer. The guest is running already.
PROMISED_US = 3 * 1000

pytestmark = pytest.mark.both_dispatchers


@pytest.fixture
def host(request, labs, dispatcher):
    yield from lend(request, labs, "--exact", "--slot", "1ms", "--nvme")


def rounds(lab):
    return [list(map(int, times.split()))
            for times in re.findall(r"reads((?: \d+){40})\s", lab.run(f"cat {CONSOLE}; echo ."))]


def slowest_answer_of_disk(events):
    """In microseconds. The emulator's disk takes real time, which the instruction clock counts."""
    slowest, issued = 0, None
    for _, seconds, name in events:
        if name == "block_rq_issue":
            issued = float(seconds)
        elif issued:
            slowest, issued = max(slowest, float(seconds) - issued), None
    return round(slowest * 1e6)


def test_a_read_returns_within_the_deadlines_beside_a_neighbour_and_hogs(host):
    host.configure(slot="1us", housekeeping=True, dispatch="10us")
    assert host.run("ls /sys/block/nvme0n1/mq | wc -l") == "4"
    host.start_vm("logger", guest="disk", more="<iothreads>1</iothreads>", devices=DISK)
    host.wait_until(lambda: rounds(host), 120)
    notes = host.tt_vm("add logger --cores 2 --trigger event --budget 500us --deadline 1ms "
                       "--period 2ms --io-budget 300us --io-deadline 1ms --io-period 2ms")["notes"]
    assert not [note for note in notes if "disk" in note]
    host.run_task("--cores 2 --budget 4ms --period 10ms")
    host.run(f"""mkdir {INSTANCE}; cd {INSTANCE}; echo 0 >tracing_on; echo mono >trace_clock
        echo 'name ~ "nvme*"' >events/irq/irq_handler_entry/filter
        echo 'comm ~ "IO iothread*"' >events/block/block_rq_issue/filter
        echo 1 | tee events/{{irq/irq_handler_entry,block/block_rq_issue}}/enable""")
    host.hogs_on(2, "-f 97")
    for cpu in 0, 1:
        host.hogs_on(cpu, "-o 0")

    with host.paced(SLOT_PACE):
        first = len(rounds(host)) + 1
        host.run(f"echo 1 >{INSTANCE}/tracing_on; sleep 0.9")
        host.wait_until(lambda: len(rounds(host)) >= first + 3)
    times = sum(rounds(host)[first:first + 3], [])
    events = EVENT.findall(host.run(f"pkill -x spin; cat {INSTANCE}/trace; rmdir {INSTANCE}"))
    disk_us = slowest_answer_of_disk(events)
    on_core = sum(name == "irq_handler_entry" and int(cpu) == 2 for cpu, _, name in events)
    print(f"{len(times)} reads: median {median(times):.0f} us, worst {max(times)} us; the disk "
          f"itself took up to {disk_us} us, and interrupted core 2 {on_core} times")
    assert len(events) > 2 * len(times) and max(times) <= PROMISED_US + disk_us
    assert host.stock or on_core == 0

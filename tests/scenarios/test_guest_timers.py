"""Each timer that a guest can use reaches it in its own turn, and interrupts nobody else."""

import re

import pytest
from fine_time import use_short_slots
from guest_timers import IN_KVM, IN_QEMU, one_of_each, start_ticking
from host import fixed

MIGRATION = "/proc/sys/kernel/timer_migration"
INSTANCE = "/sys/kernel/tracing/instances/timers"
PIT_IN_QEMU = "<ioapic driver='qemu'/>"
# A tick is due every 1,000 us, and the CPUs share the clock in turns of 50 us.
LONGEST_WAIT_US = {**dict.fromkeys(IN_KVM, 1250), **dict.fromkeys(IN_QEMU, 1500)}


@pytest.fixture
def host(lab):
    """As tuned's real-time profiles set it."""
    lab.run(f"echo 0 >{MIGRATION}")
    yield lab
    lab.run(f"echo 1 >{MIGRATION}; [[ ! -e {INSTANCE} ]] || rmdir {INSTANCE}")


def late(waits, excused=()):
    assert set(waits) == set(LONGEST_WAIT_US)
    return {name: us for name, us in waits.items()
            if us > LONGEST_WAIT_US[name] and name not in excused}


def start_as_advised(lab, policy, halts=False):
    """Returns the timers that may be late."""
    start_ticking(lab, policy, halts, PIT_IN_QEMU * lab.stock)
    return {"hyper-v"} if lab.stock else set()


@pytest.mark.both_dispatchers
def test_a_busy_guest_gets_every_tick_and_its_neighbour_no_interrupt(host):
    warned_of = start_as_advised(host, "budget='6ms' deadline='6ms' period='10ms' cores='2'")
    neighbour = host.run_task(fixed(2, 6, 3, 10))
    host.run(f"""mkdir {INSTANCE}; cd {INSTANCE}; echo 0 >tracing_on
        echo 'common_pid == {neighbour.tid}' >events/timer/hrtimer_expire_entry/filter
        echo 1 >events/timer/hrtimer_expire_entry/enable""")
    assert not late(one_of_each(host, f"echo 1 >{INSTANCE}/tracing_on"), warned_of)
    fired = host.run(f"sed -n 's/.*function=\\([a-z_]*\\).*/\\1/p' {INSTANCE}/trace").split()
    assert fired.count("slot_boundary") > 25
    # A guest that is stopped inside QEMU, which serves its RTC and its console, keeps its timers.
    foreign = [name for name in fired if name.startswith(("apic", "device", "pit", "stimer"))]
    assert len(foreign) <= 2, "its timers fired in the neighbour's turn"


def test_a_guest_that_halts_is_woken_for_every_tick(host):
    use_short_slots(host, cores=[2])
    host.run_task("--budget 6ms --period 10ms")
    warned_of = start_as_advised(host, "trigger='event' budget='300us' period='1ms'", halts=True)
    assert not late(one_of_each(host), warned_of)


@pytest.mark.stock_only
def test_a_stock_kernel_warns_of_just_the_timers_that_are_late(host):
    start_ticking(host, "budget='8ms' deadline='8ms' period='10ms'")
    pit, synthetic = re.findall("on a stock kernel .*", host.log())
    assert PIT_IN_QEMU in pit and "<stimer>" in synthetic
    assert set(late(one_of_each(host))) == {"pit", "hyper-v"}

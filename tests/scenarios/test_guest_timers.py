"""Each timer that a guest can use reaches it in its own turn, and interrupts nobody else."""

import pytest
from fine_time import use_short_slots
from guest_timers import IN_KVM, IN_QEMU, SOFT, one_of_each, start_ticking
from host import SLOT_PACE, fixed

MIGRATION = "/proc/sys/kernel/timer_migration"
INSTANCE = "/sys/kernel/tracing/instances/timers"
# A tick is due every 1,000 us, and the CPUs share the clock in turns of 50 us.
LONGEST_WAIT_US = {**dict.fromkeys(IN_KVM, 1250), **dict.fromkeys(IN_QEMU, 1500)}


@pytest.fixture
def host(lab):
    """As tuned's real-time profiles set it."""
    lab.run(f"echo 0 >{MIGRATION}")
    yield lab
    lab.run(f"echo 1 >{MIGRATION}; [[ ! -e {INSTANCE} ]] || rmdir {INSTANCE}")


def late(waits):
    assert set(waits) == set(LONGEST_WAIT_US)
    return {name: us for name, us in waits.items() if us > LONGEST_WAIT_US[name]}


def test_a_busy_guest_gets_every_tick_and_its_neighbour_no_interrupt(host):
    if host.stock:
        host.run(f"echo 1 >{MIGRATION}")
    start_ticking(host, "budget='6ms' deadline='6ms' period='10ms' cores='2'")
    neighbour = host.run_task(fixed(2, 6, 3, 10))
    host.run(f"""mkdir {INSTANCE}; cd {INSTANCE}; echo 0 >tracing_on
        echo 'common_pid == {neighbour.tid}' >events/timer/hrtimer_expire_entry/filter
        echo 1 >events/timer/hrtimer_expire_entry/enable""")
    assert not late(one_of_each(host, SLOT_PACE, f"echo 1 >{INSTANCE}/tracing_on"))
    fired = host.run(f"sed -n 's/.*function=\\([a-z_]*\\).*/\\1/p' {INSTANCE}/trace").split()
    assert fired.count("slot_boundary") > 25
    # A guest that is stopped inside QEMU, which serves its RTC and its console, keeps its timers.
    assert sum(name.startswith(("apic", "device", "pit", "stimer")) for name in fired) <= 2


def test_a_guest_that_halts_is_woken_for_every_tick(host):
    if host.stock:
        host.run(f"echo 1 >{MIGRATION}")
    use_short_slots(host, cores=[2])
    host.run_task("--budget 6ms --period 10ms")
    start_ticking(host, "trigger='event' budget='300us' period='1ms'", halts=True)
    assert not late(one_of_each(host, SLOT_PACE))


@pytest.mark.stock_only
def test_a_stock_kernel_names_the_setting_without_which_ticks_are_late(host):
    start_ticking(host, None)
    notes = host.tt_vm("add ticks --budget 8ms --deadline 8ms --period 10ms")["notes"]
    remedy, = (note.split("run '")[1].strip("'") for note in notes if "gets no tick" in note)
    assert "timer migration" in host.attempt("tt-vm doctor | grep -A1 warning").stdout
    assert set(late(one_of_each(host, SLOT_PACE))) == set(SOFT)
    host.run(remedy)
    assert not late(one_of_each(host, SLOT_PACE))
    assert "gets no tick" not in host.run("tt-vm update ticks --budget 7ms 2>&1")

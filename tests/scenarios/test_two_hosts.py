"""The shared lab and a second one, joined by a network."""

import pytest
from checks import assert_kept, assert_on_tai
from driver import wait_until
from host import BASE_TIME_NS, Host, fixed

PTP = ("ptp4l -S -2 -i eth0 -m -q --logAnnounceInterval -2 --logSyncInterval -3 "
       "--logMinDelayReqInterval -3 --announceReceiptTimeout 6 --tx_timestamp_timeout 500 "
       "--clock_servo linreg --max_frequency 500000")


@pytest.fixture(scope="module")
def second_lab(labs):
    host = Host("--link", "2", labs.link)
    yield host
    host.close()


@pytest.fixture
def other(second_lab):
    yield second_lab
    second_lab.reset()
    assert not second_lab.new_kernel_warning()


def test_migration_is_admitted_first_and_frees_the_source(lab, other):
    other.spawn("socat TCP-LISTEN:16509,bind=192.0.2.2,fork UNIX:/run/libvirt/libvirt-sock")
    lab.start_vm("vm", "budget='40ms' period='100ms'")
    promises = lab.promises("vm")
    migrate = "virsh migrate --live vm qemu+tcp://192.0.2.2/system tcp://192.0.2.2"

    other.load([{"name": str(core), "core": core, "budget": 4, "period": 5} for core in (2, 3)])
    lab.fails(migrate, 1, "refused", "the largest budget")
    assert lab.promises("vm") == promises and not other.vms()
    assert_kept(lab.trace(0.8), promises)

    other.load([])
    lab.run(migrate)
    assert [promise.tid for promise in other.promises("vm")] == other.vcpu_threads("vm")
    assert_kept(other.trace(0.8), other.promises("vm"))
    wait_until(lambda: lab.tt_vm("status")["nr_tasks"] == 0, 5)


def test_hosts_that_ptp_synchronises_share_their_slot_numbers(lab, other):
    def slots():
        return [int(host.run("echo $(</sys/kernel/ssm/slot)")) for host in (lab, other, lab)]

    other.run("phc_ctl -q CLOCK_REALTIME adj 1000")
    for host in (lab, other):
        host.configure(tai={"base_time_ns": BASE_TIME_NS, "on_step": "realign"})
    promises = [host.run_task(fixed(2, 3, 1, 5)) for host in (lab, other)]
    assert slots()[1] - slots()[0] > 40_000

    lab.spawn(f"{PTP} --priority1 1")
    other.spawn(f"{PTP} -s")
    wait_until(lambda: "realigned" in other.run("cat /var/log/tt-vmd.log"), 60)
    for _ in range(20):
        before, there, after = slots()
        assert before <= there <= after
    for host, promise in zip((lab, other), promises):
        assert_on_tai(host, promise)

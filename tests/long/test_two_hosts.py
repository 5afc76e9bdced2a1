"""Two labs on the wall clock, joined by a network."""

from checks import assert_on_tai, assert_owned
from host import BASE_TIME_NS, fixed

PTP = ("ptp4l -S -2 -i eth0 -m -q --logAnnounceInterval -2 --logSyncInterval -3 "
       "--logMinDelayReqInterval -3 --announceReceiptTimeout 6 --tx_timestamp_timeout 500 "
       "--clock_servo linreg --max_frequency 500000")


def test_migration_is_admitted_first_and_frees_the_source(wall_clock, other_host):
    lab, other = wall_clock, other_host
    other.spawn("socat TCP-LISTEN:16509,bind=192.0.2.2,fork UNIX:/run/libvirt/libvirt-sock")
    other.wait_until(lambda: other.run("ss -Hltn sport 16509"))
    lab.start_vm("vm", "budget='40ms' period='100ms' deadline='40ms' cores='2'")
    promise, = lab.promises("vm")
    migrate = "virsh migrate --live vm qemu+tcp://192.0.2.2/system tcp://192.0.2.2"

    other.load([{"name": str(core), "core": core, "budget": 4, "period": 5} for core in (2, 3)])
    lab.fails(migrate, 1, "refused", "the largest budget")
    assert lab.promises("vm") == [promise] and not other.vms()
    assert_owned(lab.trace_turns(promise.tid, 3), 2, {promise.tid: "v"}, "vv...")

    other.await_slot(other.load([])["start"])
    lab.run(migrate)
    arrived, = other.promises("vm")
    assert [arrived.tid] == other.vcpu_threads("vm")
    assert_owned(other.trace_turns(arrived.tid, 3), 2, {arrived.tid: "v"}, "vv...")
    lab.wait_until(lambda: lab.tt_vm("status")["nr_tasks"] == 0)


def test_hosts_that_ptp_synchronises_share_their_slot_numbers(wall_clock, other_host):
    hosts = lab, other = wall_clock, other_host

    def lead():
        """How many slots the other host is ahead: at least, and at most."""
        before, there, after = (int(host.run("echo $(</sys/kernel/ssm/slot)"))
                                for host in (lab, other, lab))
        return there - after, there - before

    other.run("phc_ctl -q CLOCK_REALTIME adj 100000")
    for host in hosts:
        host.configure(tai={"base_time_ns": BASE_TIME_NS, "on_step": "realign"})
    promises = [host.run_task(fixed(2, 3, 1, 5)) for host in hosts]
    assert abs(lead()[0]) > 1_000_000

    lab.spawn(f"{PTP} --priority1 1")
    other.spawn(f"{PTP} -s")
    other.wait_until(lambda: "realigned" in other.log(), 60)
    for host in hosts:
        host.run("pkill ptp4l; phc_ctl -q CLOCK_REALTIME freq 0")
    # How near PTP comes depends on this machine's load. What tt-vm adds to that is exactly 0.
    least, most = lead()
    assert least < 500 and most > -500
    for host, promise in zip(hosts, promises):
        trace = host.trace_turns(promise.tid, 3)
        assert_on_tai(host, trace)
        assert_owned(trace, 2, {promise.tid: "a"}, "...a.")

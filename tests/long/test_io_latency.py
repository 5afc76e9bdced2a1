"""Packets through a bridge, a tap and vhost-net to a Linux guest. `-rP` prints the figures.

The guest shares core 2 with a neighbour. Core 3 stands for the wire, and has the client.
"""

import re
from statistics import median

import pytest
from host import FINE_PACE
from network import bridge, interface_xml

GUEST, FLOODERS = "10.9.0.2", ("10.9.0.3", "10.9.0.4")
ON_CORE_3 = "<cputune><vcpupin vcpu='0' cpuset='3'/><emulatorpin cpuset='3'/></cputune>"
FRAMES = "/sys/class/net/br0/statistics/rx_packets"
MARK = re.compile(r" (\d+)\.(\d{6}): kvm_cpuid: func 4f000000 idx (\w+)")

pytestmark = pytest.mark.both_dispatchers


def start_guest(lab, name, address, **options):
    lab.start_vm(name, guest="network", cmdline=f"address={address}", devices=interface_xml(),
                 **options)
    lab.wait_until(lambda: "ready" in lab.run(f"cat /var/log/{name}.console"), 120)
    lab.run(f"ask echo {address} 5")


@pytest.fixture
def host(lab):
    # On a TT core, housekeeping would hold the client up.
    lab.configure(slot="1us", housekeeping=True, cores=[2])
    with bridge(lab):
        start_guest(lab, "relay", GUEST)
        lab.run("echo 1 >/sys/kernel/tracing/events/kvm/kvm_cpuid/enable")
        yield lab
        lab.run("echo 0 >/sys/kernel/tracing/events/kvm/kvm_cpuid/enable")


def on_the_wire(lab, script):
    """The numbers that it prints. Hogs would stop the lab's disks, so it uses none."""
    path = lab.put("client", script)
    output = lab.run(f"cp {path} /tmp; chrt -f 99 taskset -c 3 bash /tmp/client >/tmp/figures\n"
                     "cat /tmp/figures")
    return list(map(int, output.split()))


def round_trips_under_load(lab):
    """FIFO hogs fill CPUs 0 and 1, and two ordinary VMs below the client flood the bridge."""
    with lab.paced(FINE_PACE):
        before, *trips, after = on_the_wire(lab, f"""
            for address in {' '.join(FLOODERS)}; do ask flood $address; done
            for cpu in 0 1; do chrt -f 90 taskset -c $cpu spin & done
            sleep 0.02; cat {FRAMES}; ask echo {GUEST} 600; cat {FRAMES}
            kill $(jobs -p)
            for address in {' '.join(FLOODERS)}; do ask echo $address 1 >/dev/null; done""")
    print(f"({after - before - len(trips)} other frames crossed the bridge)")
    assert after - before - len(trips) > 1000
    return trips


def threads(lab):
    worker, = (tid for tid, name in lab.qemu_threads("relay").items() if name.startswith("vhost-"))
    return lab.vcpu_threads("relay")[0], worker


def use_stock_policy(lab, options, *tids):
    lab.run("\n".join(f"chrt -o -p 0 {tid}; taskset -pc 2 {tid}; "
                      f"chrt {options.rsplit(' ', 1)[0]} -p {options.split()[-1]} {tid}"
                      for tid in tids))


def summary(label, nanoseconds):
    print(f"{label}: median {median(nanoseconds) // 1000:.0f} us, "
          f"worst {max(nanoseconds) // 1000} us, of {len(nanoseconds)}")
    return max(nanoseconds)


def test_round_trips(host):
    def measure(label):
        return summary(label, round_trips_under_load(host))

    for number, address in enumerate(FLOODERS):
        start_guest(host, f"flooder{number}", address, more=ON_CORE_3)
    vcpu, worker = threads(host)
    # Debian's kernel takes more instructions for the same packet. The neighbour has the rest.
    period, budget, io_budget, io_deadline, neighbour_us = (
        (2500, 1400, 500, 1900, 1400) if host.stock else (2000, 1000, 300, 1500, 3000))
    neighbour = host.run_task(f"--cores 2 --budget {neighbour_us}us --period 10ms")
    host.tt_vm(f"add relay --cores 2 --trigger event --budget {budget}us --deadline {budget}us "
               f"--period {period}us")
    without = measure("SCHED_TT, the vCPU alone")
    host.await_slot(host.tt_vm(f"update relay --io-budget {io_budget}us --io-period {period}us "
                               f"--io-deadline {io_deadline}us")["start"])
    with_io = measure("SCHED_TT, with <tt:io>")

    host.run(f"tt-vm remove relay; kill {neighbour.tid}; echo stopped >/sys/kernel/ssm/state")
    host.hogs_on(2, f"-d -T {neighbour_us}000 -P 10000000 0")
    use_stock_policy(host, "-f 50", vcpu)
    measure("FIFO, the vCPU alone")
    use_stock_policy(host, "-f 50", worker)
    measure("FIFO, both")
    use_stock_policy(host, f"-d -T {budget}000 -D {budget}000 -P {period}000 0", vcpu)
    use_stock_policy(host, f"-d -T {io_budget}000 -D {io_deadline}000 -P {period}000 0", worker)
    measure("SCHED_DEADLINE, both")
    # The worker's deadline twice and the vCPU's once.
    assert with_io <= 1000 * (2 * io_deadline + budget) < without


def test_4000_frames_a_second_on_a_shared_core(host):
    def measure(label):
        with host.tracing(0.01):
            sent = on_the_wire(host, f"ask stream {GUEST} 500")
        arrived = {int(number, 16): int(whole + micro) * 1000
                   for whole, micro, number in MARK.findall((host.out / "trace").read_text())}
        assert sorted(arrived) == list(range(len(sent)))
        delays = [arrived[number] - time for number, time in enumerate(sent)]
        print(f"{label}: {sum(delay > 250_000 for delay in delays)} took over 250 us")
        return summary(label, delays)

    vcpu, worker = threads(host)
    # Each wake-up is charged more on a stock kernel, and housekeeping takes more.
    budget, neighbour_us = (152, 500) if host.stock else (140, 1000)
    neighbour = host.run_task(f"--cores 2 --budget {neighbour_us}us --period 10ms")
    host.tt_vm(f"add relay --cores 2 --trigger event --budget {budget}us --period 250us "
               "--io-budget 60us --io-period 250us")
    # All CPUs share the clock, so its work of every second would slow the guest down from afar.
    with host.agent_paused():
        worst = measure("SCHED_TT")

    host.run(f"tt-vm remove relay; kill {neighbour.tid}; echo stopped >/sys/kernel/ssm/state")
    use_stock_policy(host, "-f 50", vcpu, worker)
    measure("FIFO, with the core to itself")
    host.hogs_on(2, f"-d -T {neighbour_us}000 -P 10000000 0")
    for times in (budget, 250, 60, 250), (100, 200, 100, 300):
        for tid, runtime, period in (vcpu, *times[:2]), (worker, *times[2:]):
            use_stock_policy(host, f"-d -T {runtime}000 -P {period}000 0", tid)
        measure("SCHED_DEADLINE, {} in {} and {} in {}".format(*times))
    # SEAPATH's limit.
    assert worst <= 250_000

"""The two cells of docs/plant.md, on hosts that take over from each other."""

import json
import random
import re
from contextlib import contextmanager

from checks import assert_kept, assert_owned
from host import Host, domain_xml
from programs import EXAMPLES

FILES = {path.stem: path.read_text() for path in sorted((EXAMPLES / "plant").glob("*.xml"))}
CELL_A, CELL_B = ([name for name in FILES if name[0] == cell] for cell in "ab")
CONFIG = json.loads((EXAMPLES / "plant/config.json").read_text())
UNKEPT = {key: value for key, value in CONFIG.items() if key != "keep"}


@contextmanager
def plant_host(files, config, *options):
    host = Host("--cpus", "6", *options)
    try:
        host.run("mkdir -p /etc/tt-vm/plant")
        for name, text in files.items():
            host.run(f"cp {host.put('domain.xml', text)} /etc/tt-vm/plant/{name}.xml")
        host.configure(**{"housekeeping": True, **config})
        yield host
        assert not host.new_kernel_warning()
    finally:
        host.close()


def create(lab, names):
    lab.run("; ".join(f"virsh create /etc/tt-vm/plant/{name}.xml" for name in names))


def running(lab):
    return [name for name, vm in sorted(lab.vms().items()) if vm["state"] == "scheduled"]


def destroy_all(lab):
    lab.run("for name in $(virsh list --name); do virsh destroy $name; done")


def test_a_failover_into_kept_room_fits_in_every_order():
    rng = random.Random(1)
    with plant_host(FILES, CONFIG, "--exact", "--slot", "1us") as lab:
        lab.define("test", "budget='600us' period='1ms'", 4)
        for attempt in range(4):
            destroy_all(lab)
            create(lab, rng.sample(CELL_A, 4))
            lab.fails("virsh start test", 1, "refused")
            create(lab, rng.sample(CELL_B, 4))
            assert running(lab) == list(FILES)
        lab.run("sleep 0.2")
        lab.hogs(range(2, 6))
        # Three of the loggers' periods would take ten minutes to trace.
        assert_kept(lab.trace(0.05), [promise for name in FILES if "logger" not in name
                                      for promise in lab.promises(name)])


def test_without_kept_room_only_a_running_relay_can_be_in_the_way():
    files = {name: text.replace(' keep="yes"', "") for name, text in FILES.items()}
    rng, refusals = random.Random(1), []
    with plant_host(files, UNKEPT, "--exact", "--slot", "1us") as lab:
        for attempt in range(4):
            destroy_all(lab)
            results = {name: lab.attempt(f"virsh create /etc/tt-vm/plant/{name}.xml")
                       for name in rng.sample(CELL_A, 4) + rng.sample(CELL_B, 4)}
            refusals += [result.stderr for result in results.values() if result.returncode]
            assert running(lab) == [name for name in FILES if not results[name].returncode]
    print(f"{len(refusals)} of 32 starts were refused")
    for refusal in refusals:
        assert re.search(r"would also fit after moving .*-relay/.*can answer late once", refusal)


def slowed(text):
    """A hundred times, for labs on the wall clock. Only the motion controllers stay busy."""
    text = re.sub(r'(\d+)00us"', r'\g<1>0ms"', re.sub(r'(\d+)ms"', r'\g<1>00ms"', text))
    text = text.replace('"250us"', '"25ms"')
    return text if "motion" in text else text.replace("spin.rom", "halt.rom")


def assert_motion_has_its_slots(lab, name):
    promises = lab.promises(name)
    assert [promise.tid for promise in promises] == lab.vcpu_threads(name)
    trace = lab.trace_turns(promises[0].tid, 4)
    for promise in promises:
        pattern = ("." * promise.offset + "m" * promise.budget).ljust(promise.period, ".")
        assert_owned(trace, promise.core, {promise.tid: "m"}, pattern)


def test_a_host_is_drained_and_then_its_partner_dies(tmp_path):
    files = {name: slowed(text) for name, text in FILES.items()}
    config, link = {**CONFIG, "slot": "5ms"}, str(tmp_path / "link")
    with (plant_host(files, config, "--link", "1", link) as one,
          plant_host(files, config, "--link", "2", link) as two):
        two.spawn("socat TCP-LISTEN:16509,bind=192.0.2.2,fork UNIX:/run/libvirt/libvirt-sock")
        create(one, CELL_A)
        create(two, CELL_B)
        for name in CELL_A:
            one.run(f"virsh migrate --live {name} qemu+tcp://192.0.2.2/system tcp://192.0.2.2")
        assert running(two) == list(FILES)
        assert_motion_has_its_slots(two, "a-motion")
        one.wait_until(lambda: {vm["state"] for vm in one.vms().values()} == {"kept"})

        two.run("pkill -KILL qemu-system; ip link set eth0 down")
        test = one.put("test.xml", domain_xml("test", "budget='60ms' period='100ms'", 4))
        one.fails(f"virsh create {test}", 1, "refused")
        create(one, list(FILES)[::-1])
        assert running(one) == list(FILES)
        assert_motion_has_its_slots(one, "b-motion")


def test_a_vm_whose_migration_was_refused_is_not_started_here(wall_clock, other_host):
    lab, other = wall_clock, other_host
    other.spawn("socat TCP-LISTEN:16509,bind=192.0.2.2,fork UNIX:/run/libvirt/libvirt-sock")
    lab.start_vm("vm", "budget='60ms' period='100ms' cores='2'")
    other.run(f"virsh define {other.put('vm.xml', lab.run('virsh dumpxml --inactive vm'))}\n"
              "virsh autostart vm")
    rival = other.run_task("--budget 60ms --period 100ms --cores 2", "sleep 999")
    lab.fails("virsh migrate --live vm qemu+tcp://192.0.2.2/system tcp://192.0.2.2", 1, "refused")
    other.run(f"kill {rival.tid}")
    other.stop_agent()
    other.start_agent()
    # In the domain's own lane, so after the agent has looked at it.
    other.run("tt-vm update vm --budget 60ms")
    assert other.run("virsh domstate vm") == "shut off" and not other.vms()

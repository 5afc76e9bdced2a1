"""A host of two nodes: TT core 2 is on node 0, and TT core 3 on node 1."""

import pytest
from host import Host, notes_of

LOCKED = "<memoryBacking><locked/></memoryBacking>"


@pytest.fixture(scope="module")
def booted():
    host = Host("--stock", "--numa")
    yield host
    host.close()


@pytest.fixture
def lab(booted):
    yield booted
    booted.reset()


def on_node(node):
    return f"<numatune><memory mode='strict' nodeset='{node}'/></numatune>"


def cores_of(lab, name):
    return [lab.thread(tid).allowed for tid in lab.vcpu_threads(name)]


def test_vcpus_go_to_their_memory_while_there_is_room_and_then_a_note_says_so(lab):
    for name in ("a", "b", "c"):
        lab.start_vm(name, "budget='40%' period='100ms'", guest="halt", more=on_node(1) + LOCKED)
    assert [cores_of(lab, name) for name in "abc"] == [["3"], ["3"], ["2"]]
    note, = (line for line in lab.log().splitlines() if "noted" in line and "PIT" not in line)
    assert "'c': vCPU 0 has its slots on core 2, but its memory is on another NUMA node, 1" in note


def test_each_guest_cell_follows_its_memnode(lab):
    cells = "".join(f"<cell id='{n}' cpus='{n}' memory='8' unit='MiB'/>" for n in (0, 1))
    nodes = "".join(f"<memnode cellid='{n}' mode='strict' nodeset='{1 - n}'/>" for n in (0, 1))
    lab.start_vm("vm", "budget='20%' period='100ms'", 2, guest="halt",
                 more=f"<cpu><numa>{cells}</numa></cpu><numatune>{nodes}</numatune>")
    assert cores_of(lab, "vm") == ["3", "2"]


def test_without_numatune_a_running_vm_goes_to_where_its_memory_is(lab):
    pinned = "<cputune><emulatorpin cpuset='1'/><vcpupin vcpu='0' cpuset='1'/></cputune>"
    lab.start_vm("vm", guest="halt", more=pinned + LOCKED)
    lab.run("virsh vcpupin vm 0 0-3")
    assert not notes_of(lab.tt_vm("add vm --budget 20% --period 100ms"))
    assert cores_of(lab, "vm") == ["3"]
    assert "another NUMA node, 1" in notes_of(lab.tt_vm("update vm --cores 2"))[0]


def test_the_doctor_names_a_node_without_a_tt_core(lab):
    assert "node 1 has no TT core" in lab.attempt("tt-vm doctor --cores 2").stdout
    report = lab.attempt("tt-vm doctor").stdout
    assert "each node has a TT core" in report and "cannot divide the cache" in report

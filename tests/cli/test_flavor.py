"""`tt-vm flavor`, and what a domain's extra specs come to."""

import json

import pytest
from programs import tt_vm

IO = {"budget": "6ms", "period": "30ms", "io": {"budget": "100us", "period": "1ms"}}


def config(slot):
    return json.dumps({"version": 1, "slot": slot, "cores": [2, 3], "profiles": {"io": IO}})


@pytest.mark.parametrize("slot, options, millicores", [
    ("1us", "--budget 1ms --period 3ms", 334),
    ("1us", "--budget 1ms --period 3ms --vcpus 3", 1000),
    ("3ms", "--budget 4ms --period 30ms", 200),
    ("1us", "--budget 50us --period 4800Hz", 240),
    ("1us", "--profile io --vcpus 2 --io-threads 3", 700),
])
def test_the_charge_is_what_the_host_would_book(slot, options, millicores):
    result = tt_vm("flavor", "-", "--json", *options.split(), stdin=config(slot))
    properties = json.loads(result.stdout)["properties"]
    assert properties["resources:CUSTOM_TT_MILLICORE"] == str(millicores)


def test_nothing_is_printed_for_a_policy_that_the_host_would_not_take():
    result = tt_vm("flavor", "-", "--budget", "3ms", "--period", "10ms", stdin=config("3ms"))
    assert (result.returncode, result.stdout) == (2, "") and "period" in result.stderr


def test_a_charge_without_a_policy_is_an_error(tmp_path):
    (tmp_path / "vm.xml").write_text("""<domain><name>vm</name><metadata>
        <instance xmlns='http://openstack.org/xmlns/libvirt/nova/1.1'><flavor name='tt.bare'>
        <extraSpecs><extraSpec name='resources1:CUSTOM_TT_MILLICORE'>200</extraSpec></extraSpecs>
        </flavor></instance></metadata></domain>""")
    result = tt_vm("size", tmp_path / "vm.xml", "--config", "-", stdin=config("1us"))
    assert result.returncode == 2 and "'tt.bare' is charged 200 millicores" in result.stderr

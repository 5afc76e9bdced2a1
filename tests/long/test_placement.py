"""Provider configs, through Nova's own loader and into a real Placement service."""

import json
import uuid

import openstack
from programs import tt_vm

RESOURCE = "CUSTOM_TT_MILLICORE"
HOSTS = {
    "small": ({"cores": [1]}, ()),
    "large": ({"cores": "2-5", "housekeeping": {"budget": 1, "period": 7}}, ()),
    "other-slot": ({"cores": "2-3", "slot": "500us", "housekeeping": False}, ("--reserved", 300)),
}


def write_provider_config(folder, config, options):
    result = tt_vm("provider-config", "-", *options, stdin=json.dumps({"version": 1, **config}))
    assert result.returncode == 0, result.stderr
    folder.mkdir()
    (folder / "tt-vm.yaml").write_text(result.stdout)
    return folder


def register(call, name, loaded):
    """What nova-compute does with a provider config."""
    provider = loaded["$COMPUTE_NODE"]
    inventories, = provider["inventories"]["additional"]
    trait, = provider["traits"]["additional"]
    path = f"/resource_providers/{call('POST', '/resource_providers', {'name': name})['uuid']}"
    call("PUT", f"/resource_classes/{RESOURCE}")
    call("PUT", f"/traits/{trait}")
    call("PUT", f"{path}/inventories",
         {"resource_provider_generation": 0, "inventories": inventories})
    call("PUT", f"{path}/traits", {"resource_provider_generation": 1, "traits": [trait]})
    return path.rpartition("/")[2]


def test_placement_offers_only_the_hosts_with_room(tmp_path):
    folders = [write_provider_config(tmp_path / name, *HOSTS[name]) for name in HOSTS]
    configs = openstack.nova("load_provider_configs.py", *folders)
    with openstack.placement(tmp_path) as call:
        providers = {name: register(call, name, config) for name, config in zip(HOSTS, configs)}

        def offers(millicores, more=""):
            found = call("GET", f"/allocation_candidates?resources={RESOURCE}:{millicores}{more}")
            return [name for name in HOSTS if providers[name] in found["provider_summaries"]]

        assert offers(950) == ["small", "large", "other-slot"]
        assert offers(951) == offers(1700) == ["large", "other-slot"]
        assert offers(1701) == offers(3428) == ["large"] and offers(3429) == []
        assert offers(100, "&required=CUSTOM_TT_SLOT_3000US") == ["small", "large"]

        call("PUT", f"/allocations/{uuid.uuid4()}", {
            "allocations": {providers["large"]: {"resources": {RESOURCE: 3000}}},
            "project_id": "plant", "user_id": "operator", "consumer_generation": None})
        assert offers(429) == ["small", "other-slot"]


def test_more_cannot_be_reserved_than_there_is():
    result = tt_vm("provider-config", "-", "--reserved", 951, stdin='{"version": 1, "cores": [1]}')
    assert (result.returncode, result.stdout) == (2, "")
    words = "1001 thousandths of a core would be reserved, but the TT cores have only 1000"
    assert words in result.stderr

"""A cloud whose compute hosts are two labs, each with one TT core and a real nova-compute."""

import json
import shutil

from host import Host
from openstack_control import FROM_A_LAB, HALTS, ControlPlane, ini
from programs import BUILD, TOP, output_of

RESOURCE = "CUSTOM_TT_MILLICORE"


class ComputeHost(Host):
    def __init__(self, number, control):
        super().__init__("--cpus", "2", "--memory", "1536", "--link", str(number),
                         str(control.folder / "link"), "--packages", "python3-nova,python3-libvirt",
                         "--forward", ",".join(map(str, control.ports.values())))
        self.name, address = f"lab{number}", f"192.0.2.{number}"
        config = control.nova_config(FROM_A_LAB)
        config["DEFAULT"].update(
            host=self.name, my_ip=address, compute_driver="libvirt.LibvirtDriver",
            state_path="/var/lib/nova", cpu_allocation_ratio=16, use_cow_images=False,
            # So the scheduler tries the first host first.
            reserved_host_memory_mb=0 if number == 1 else 768,
            update_resources_interval=3600, heal_instance_info_cache_interval=0,
            # The guests would not answer a request to shut down.
            shutdown_timeout=0, sync_power_state_interval=-1)
        config.update(
            compute={"cpu_shared_set": 0}, vnc={"enabled": False},
            oslo_concurrency={"lock_path": "/run/lock"},
            workarounds={"handle_virt_lifecycle_events": False},
            libvirt={"cpu_mode": "none", "live_migration_inbound_addr": address},
            nova_sys_admin={"helper_command": "privsep-helper --config-file /etc/nova/nova.conf"})
        shutil.copy(BUILD / "tt-vm-nova", self.out)
        self.run(f"""install /out/tt-vm-nova /usr/bin
            install -D -m 600 {self.put('nova.conf', ini(config))} /etc/nova/nova.conf
            mkdir -p /var/lib/nova/instances /run/lock
            printf '192.0.2.%s lab%s\\n' 1 1 2 2 >>/etc/hosts""")
        self.spawn(f"socat TCP-LISTEN:16509,bind={address},fork UNIX:/run/libvirt/libvirt-sock")

    def start_compute(self):
        self.compute = self.spawn("python3 -c 'from nova.cmd.compute import main; main()' "
                                  "--config-file /etc/nova/nova.conf", "/out/compute.log")

    def start_service(self):
        self.service = self.spawn("tt-vm-nova serve", "/out/tt-vm-nova.log")

    def stop_service(self):
        self.run(f"kill {self.service}; while kill -0 {self.service}; do sleep 0.1; done")

    def reconfigure(self, options="", **settings):
        """Gives the config these settings, and removes those that are None."""
        config = {**self.json("cat /etc/tt-vm/config.json"), **settings}
        text = json.dumps({key: value for key, value in config.items() if value is not None})
        self.run(f"cp {self.put('config.json', text)} /etc/tt-vm; tt-vm reload {options}")

    def instance(self, server):
        """As `tt-vm list` has it, or None."""
        return next((vm for vm in self.vms().values() if vm["uuid"] == server), None)

    def runs(self, server):
        return server in self.run("virsh list --uuid")


class Cloud(ControlPlane):
    def __init__(self, folder):
        super().__init__(folder)
        self.hosts = []

    def start(self):
        output_of("make", "-s", "-C", TOP, "build/tt-vm-nova")
        super().start()
        for number in (1, 2):
            self.hosts.append(ComputeHost(number, self))

    def close(self):
        for host in self.hosts:
            for log in host.out.glob("*.log"):
                shutil.copy(log, self.folder / f"{host.name}-{log.name}")
            host.close()
        super().close()

    def start_computes(self):
        def has_registered(host):
            assert not host.attempt(f"kill -0 {host.compute}").returncode, \
                (host.out / "compute.log").read_text()[-4000:]
            return self.provider(host) and RESOURCE in self.of_provider(host, "inventories")

        for host in self.hosts:
            host.start_compute()
        self.wait_until(lambda: all(map(has_registered, self.hosts)))
        self.manage("cell_v2", "discover_hosts")

    def provider(self, host):
        found = self.call("placement", "GET", f"/resource_providers?name={host.name}")
        return next((provider["uuid"] for provider in found["resource_providers"]), None)

    def of_provider(self, host, what):
        path = f"/resource_providers/{self.provider(host)}/{what}"
        return self.call("placement", "GET", path)[what]

    def free(self, host):
        """The millicores that Placement would hand out."""
        inventory = self.of_provider(host, "inventories")[RESOURCE]
        return (inventory["total"] - inventory["reserved"]
                - self.of_provider(host, "usages")[RESOURCE])

    def await_free(self, *millicores):
        self.wait_until(lambda: tuple(map(self.free, self.hosts)) == millicores)

    def flavor(self, name, properties):
        self.call("compute", "POST", "/flavors",
                  {"flavor": {"id": name, "name": name, "vcpus": 1, "ram": 64, "disk": 0}})
        self.call("compute", "POST", f"/flavors/{name}/os-extra_specs", {"extra_specs": properties})
        return name

    def show(self, server, user="tenant"):
        return self.call("compute", "GET", f"/servers/{server}", user=user)["server"]

    def settled(self, server):
        """What its owner sees, once Nova is done with it."""
        def when_idle():
            shown = self.show(server)
            return shown["status"] != "BUILD" and not shown["OS-EXT-STS:task_state"] and shown

        return self.wait_until(when_idle)

    def boot(self, name, flavor, image=HALTS, **more):
        """As the tenant. Returns the instance's UUID once it runs or has failed."""
        server = self.call("compute", "POST", "/servers", {"server": {
            "name": name, "flavorRef": flavor, "imageRef": image, "networks": "none", **more}},
            user="tenant")["server"]["id"]
        self.settled(server)
        return server

    def act(self, server, user="tenant", **action):
        self.call("compute", "POST", f"/servers/{server}/action", action, user=user)
        return self.settled(server)

    def migrate(self, server):
        """Live. Returns how the migration has ended."""
        def ending():
            latest = max(self.call("compute", "GET", f"/os-migrations?instance_uuid={server}")
                         ["migrations"], key=lambda migration: migration["id"])
            return latest["status"] in ("completed", "error", "failed") and latest["status"]

        self.act(server, "nova", **{"os-migrateLive": {"host": None, "block_migration": True}})
        return self.wait_until(ending)

    def delete_all(self):
        def servers():
            return self.call("compute", "GET", "/servers", user="tenant")["servers"]

        for server in servers():
            self.call("compute", "DELETE", f"/servers/{server['id']}", user="tenant")
        self.wait_until(lambda: not servers())

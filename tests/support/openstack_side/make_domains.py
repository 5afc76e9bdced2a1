"""Prints a domain's XML, made by Nova's config classes, for each of the flavors given as JSON."""

import json
import sys
import time
import uuid

from nova.virt.libvirt import config


class Flavor(config.LibvirtConfigGuestMetaNovaFlavor):
    """Debian's Nova is older than 32, so this adds the extra specs that that release writes."""

    extra_specs = None

    def format_dom(self):
        flavor = super().format_dom()
        if self.extra_specs is not None:
            flavor.append(self._new_node("extraSpecs"))
            for name, value in self.extra_specs.items():
                flavor[-1].append(self._text_node("extraSpec", value, name=name))
        return flavor


def domain(name, flavor, loader):
    instance = config.LibvirtConfigGuestMetaNovaInstance()
    instance.package, instance.name, instance.creationTime = "26", name, time.time()
    instance.flavor = Flavor()
    instance.flavor.name, instance.flavor.extra_specs = flavor["name"], flavor.get("extra_specs")
    instance.flavor.vcpus = flavor.get("vcpus", 1)

    guest = config.LibvirtConfigGuest()
    guest.virt_type, guest.name, guest.uuid = "kvm", name, str(uuid.uuid4())
    guest.memory, guest.vcpus = 16384, instance.flavor.vcpus
    guest.os_type, guest.os_mach_type = "hvm", "pc"
    guest.os_loader, guest.os_loader_type = loader, "rom"
    guest.metadata.append(instance)
    return guest.to_xml()


flavors = json.loads(sys.argv[1])
print(json.dumps({name: domain(name, flavor, sys.argv[2]) for name, flavor in flavors.items()}))

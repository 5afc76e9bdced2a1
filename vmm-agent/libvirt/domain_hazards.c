// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/domain_hazards.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define is_any(node, attribute, ...) attribute_is_among(node, attribute, WORDS(__VA_ARGS__))

static bool attribute_is_among(xmlNode *node, const char *name, const char *const *words)
{
	char *value AUTO_FREE = xml_attribute(node, name);

	return value && text_find(value, words) >= 0;
}

static bool is_virtio(xmlNode *node, const char *name)
{
	char *value AUTO_FREE = xml_attribute(node, name);

	return value && text_starts_with(value, "virtio");
}

/* It is named after @attribute of its child @label, if it has that. */
static struct guest_device *add_device(struct hazards *hazards, xmlNode *node, const char *label,
				       const char *attribute, enum io_path path)
{
	char *value AUTO_FREE = xml_attribute(xml_child(node, label), attribute);
	char *printable AUTO_FREE = text_printable(value ?: "");
	struct guest_device *device;

	hazards->devices = grow(hazards->devices, hazards->nr_devices, sizeof(*device));
	device = &hazards->devices[hazards->nr_devices++];
	*device = (struct guest_device){ .path = path };
	text_shorten(printable, 17);
	snprintf(device->name, sizeof(device->name), "%s%s%s", (const char *)node->name,
		 value ? " " : "", printable);
	return device;
}

static bool use_iothread(struct hazards *hazards, uint64_t id)
{
	struct cpus used = { 0 };

	if (id < SSM_MAX_CPUS)
		cpus_add(&used, (u32)id);
	hazards->unused_iothreads = cpus_without(&hazards->unused_iothreads, &used);
	return id;
}

/* Returns true if the device has any. Since libvirt 10 it can have several. */
static bool use_iothreads(struct hazards *hazards, xmlNode *device)
{
	xmlNode *driver = xml_child(device, "driver");
	bool any = use_iothread(hazards, xml_number(driver, "iothread", UINT32_MAX, 0));

	xml_for_each(iothread, xml_child(driver, "iothreads"))
		any |= use_iothread(hazards, xml_number(iothread, "id", UINT32_MAX, 0));
	return any;
}

static xmlNode *scsi_controller_of(xmlNode *disk)
{
	uint64_t index = xml_number(xml_child(disk, "address"), "controller", UINT32_MAX, 0);

	xml_for_each(device, disk->parent) {
		if (xml_is(device, "controller") && is_any(device, "type", "scsi") &&
		    xml_number(device, "index", UINT32_MAX, 0) == index)
			return device;
	}
	return NULL;
}

static enum io_path path_of_disk(struct hazards *hazards, xmlNode *disk)
{
	xmlNode *driver = xml_child(disk, "driver");
	bool is_scsi = is_any(xml_child(disk, "target"), "bus", "scsi");

	if (is_any(disk, "type", "vhostuser"))
		return IO_OTHER_PROCESS;
	if (!use_iothreads(hazards, is_scsi ? scsi_controller_of(disk) : disk))
		return IO_DISK_IN_MAIN_LOOP;
	if (is_any(disk, "type", "network"))
		return IO_OVER_NETWORK;
	/* QEMU drives these itself. */
	if (is_any(disk, "type", "nvme", "vhostvdpa"))
		return IO_OWN_THREAD;
	if (is_any(driver, "io", "native", "io_uring") &&
	    is_any(driver, "cache", "none", "directsync"))
		return IO_OWN_THREAD;
	return IO_THREAD_POOL;
}

static void read_disk(struct hazards *hazards, xmlNode *disk)
{
	enum io_path path = path_of_disk(hazards, disk);

	if (!is_any(disk, "device", "cdrom", "floppy"))
		add_device(hazards, disk, "target", "dev", path);
}

/* A virtio interface with a tap has a worker for each pair of queues, unless QEMU does the work. */
static void read_interface(struct vm *vm, xmlNode *interface)
{
	xmlNode *driver = xml_child(interface, "driver");
	enum io_path path = IO_INTERFACE_IN_MAIN_LOOP;
	struct guest_device *device;

	/* The guest reaches these without any thread of the host's. */
	if (is_any(interface, "type", "hostdev", "vdpa"))
		return;
	if (is_any(interface, "type", "vhostuser"))
		path = IO_OTHER_PROCESS;
	else if (is_any(interface, "type", "network", "bridge", "direct", "ethernet") &&
		 is_virtio(xml_child(interface, "model"), "type") &&
		 !is_any(driver, "name", "qemu"))
		path = IO_OWN_THREAD;
	device = add_device(&vm->hazards, interface, "mac", "address", path);
	if (path == IO_OWN_THREAD)
		device->nr_queues = (u32)xml_number(driver, "queues", UINT16_MAX, 1);
	vm->nr_vhost_workers += device->nr_queues;
}

static void read_device(struct vm *vm, xmlNode *device)
{
	struct hazards *hazards = &vm->hazards;

	if (xml_is(device, "disk")) {
		read_disk(hazards, device);
	} else if (xml_is(device, "interface")) {
		read_interface(vm, device);
	} else if (xml_is(device, "vsock") ||
		   (xml_is(device, "hostdev") && is_any(device, "type", "scsi_host"))) {
		add_device(hazards, device, "alias", "name", IO_OWN_THREAD);
		vm->nr_vhost_workers++;
	} else if (xml_is(device, "filesystem")) {
		add_device(hazards, device, "target", "dir",
			   is_any(xml_child(device, "driver"), "type", "virtiofs") ?
				   IO_OTHER_PROCESS :
				   IO_OTHER_IN_MAIN_LOOP);
	} else if (xml_is(device, "hostdev") && is_any(device, "type", "usb", "scsi")) {
		add_device(hazards, device, "alias", "name", IO_OTHER_IN_MAIN_LOOP);
	} else if ((xml_is(device, "serial") || xml_is(device, "parallel")) &&
		   is_any(device, "type", "dev", "tcp", "udp")) {
		/* The other types are consoles and logs, for which no control loop waits. */
		add_device(hazards, device, "target", "port", IO_OTHER_IN_MAIN_LOOP);
	}
}

/* Those that <iothreadids> does not name take the lowest IDs that are free. */
static void read_iothreads(xmlNode *domain, struct vm *vm)
{
	char *content AUTO_FREE = xml_content(xml_child(domain, "iothreads"));
	struct cpus *ids = &vm->hazards.unused_iothreads;
	uint64_t count, named = 0;

	if (content && text_to_number(content, UINT32_MAX, &count))
		vm->nr_iothreads = (u32)count;
	xml_for_each(iothread, xml_child(domain, "iothreadids")) {
		uint64_t id = xml_number(iothread, "id", SSM_MAX_CPUS - 1, 0);

		named++;
		if (id)
			cpus_add(ids, (u32)id);
	}
	for (u32 id = 1; named < vm->nr_iothreads && id < SSM_MAX_CPUS; id++) {
		named += !cpus_has(ids, id);
		cpus_add(ids, id);
	}
}

static bool is_on(xmlNode *parent, const char *feature)
{
	return is_any(xml_child(parent, feature), "state", "on");
}

static void read_features(xmlNode *domain, struct hazards *hazards)
{
	xmlNode *features = xml_child(domain, "features"), *hyperv = xml_child(features, "hyperv");
	bool has_all = is_any(hyperv, "mode", "passthrough", "host-model");

	hazards->says_dedicated = is_on(xml_child(features, "kvm"), "hint-dedicated");
	hazards->lacks_pv_spinlocks = is_any(xml_child(features, "pvspinlock"), "state", "off");
	hazards->lacks_relaxed_timing = hyperv && !has_all && !is_on(hyperv, "relaxed");
	hazards->qemu_has_ioapic = is_any(xml_child(features, "ioapic"), "driver", "qemu");
	hazards->has_synthetic_timers = has_all || is_on(hyperv, "stimer");
	hazards->ticks_from_rtc = hyperv && !hazards->has_synthetic_timers;
	xml_for_each(argument, xml_child(domain, "commandline")) {
		char *value AUTO_FREE = xml_attribute(argument, "value");

		hazards->halts_in_guest |= value && strstr(value, "cpu-pm=on");
	}
}

static void read_timers(xmlNode *domain, struct hazards *hazards)
{
	xmlNode *emulator = xml_child(xml_child(domain, "cputune"), "emulatorsched");
	char *arch AUTO_FREE = xml_attribute(xml_child(xml_child(domain, "os"), "type"), "arch");

	hazards->has_pit = !arch || !strcmp(arch, "x86_64") || !strcmp(arch, "i686");
	xml_for_each(timer, xml_child(domain, "clock")) {
		if (is_any(timer, "name", "pit") && is_any(timer, "present", "no"))
			hazards->has_pit = false;
		if (is_any(timer, "name", "hpet") && is_any(timer, "present", "yes"))
			hazards->has_hpet = true;
	}
	hazards->main_loop_is_real_time = is_any(emulator, "scheduler", "fifo", "rr");
}

void domain_hazards_read(xmlNode *domain, struct vm *vm)
{
	read_iothreads(domain, vm);
	xml_for_each(device, xml_child(domain, "devices"))
		read_device(vm, device);
	read_features(domain, &vm->hazards);
	read_timers(domain, &vm->hazards);
}

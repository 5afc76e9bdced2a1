// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/domain_xml.h"

#include <string.h>

#include "base/text.h"
#include "libvirt/domain_hazards.h"
#include "libvirt/metadata.h"
#include "libvirt/nova.h"
#include "model/policy.h"

/* As in QEMU. */
#define MAX_GUEST_CELLS 128

static void read_set(xmlNode *element, const char *attribute, struct cpus *set)
{
	char *list AUTO_FREE = xml_attribute(element, attribute);
	struct error ignored;

	/* libvirt has checked the list already. */
	if (list && cpus_parse(list, set, &ignored))
		*set = (struct cpus){ 0 };
}

static int read_vcpus(xmlNode *domain, struct vm *vm, struct error *error)
{
	xmlNode *vcpu = xml_child(domain, "vcpu");
	char *content AUTO_FREE = xml_content(vcpu);
	char *placement AUTO_FREE = xml_attribute(vcpu, "placement");
	uint64_t count = 1, online, id;

	if (content && !text_to_number(content, MAX_VCPUS, &count))
		return invalid(error, "<vcpu>: '%.40s' is not a number up to the limit of %d",
			       content, MAX_VCPUS);
	online = xml_number(vcpu, "current", count, count);
	read_set(vcpu, "cpuset", &vm->common_pin);
	vm->is_placed_by_numad = placement && !strcmp(placement, "auto");
	vm->nr_vcpus = (u32)count;
	vm->vcpus = allocate(count, sizeof(*vm->vcpus));
	for (id = 0; id < count; id++)
		vm->vcpus[id] = (struct vcpu){ .online = id < online, .pin = vm->common_pin };

	xml_for_each(child, xml_child(domain, "vcpus")) {
		char *enabled AUTO_FREE = xml_attribute(child, "enabled");

		id = xml_number(child, "id", count, count);
		if (id < count && enabled)
			vm->vcpus[id].online = !strcmp(enabled, "yes");
	}
	xml_for_each(child, xml_child(domain, "cputune")) {
		id = xml_number(child, "vcpu", count, count);
		if (id < count && xml_is(child, "vcpupin"))
			read_set(child, "cpuset", &vm->vcpus[id].pin);
	}
	return 0;
}

static void read_iothread_pins(xmlNode *domain, struct vm *vm)
{
	xml_for_each(child, xml_child(domain, "cputune")) {
		struct iothread_pin *each;

		if (!xml_is(child, "iothreadpin") || vm->nr_iothread_pins == MAX_IO_THREADS)
			continue;
		vm->iothread_pins = grow(vm->iothread_pins, vm->nr_iothread_pins, sizeof(*each));
		each = &vm->iothread_pins[vm->nr_iothread_pins++];
		*each = (struct iothread_pin){ .id = (u32)xml_number(child, "iothread", UINT32_MAX,
								     0) };
		read_set(child, "cpuset", &each->pin);
	}
}

static void read_memnode(xmlNode *memnode, xmlNode *cells, struct vm *vm)
{
	uint64_t index = 0, wanted = xml_number(memnode, "cellid", UINT32_MAX, UINT64_MAX);

	xml_for_each(cell, cells) {
		struct cpus vcpus = { 0 };

		if (!xml_is(cell, "cell") || xml_number(cell, "id", UINT32_MAX, index++) != wanted)
			continue;
		read_set(cell, "cpus", &vcpus);
		for_each_cpu(id, &vcpus) {
			if (id < vm->nr_vcpus)
				read_set(memnode, "nodeset", &vm->vcpus[id].nodes);
		}
	}
}

static void read_memory(xmlNode *domain, struct vm *vm)
{
	xmlNode *backing = xml_child(domain, "memoryBacking");
	xmlNode *numatune = xml_child(domain, "numatune");
	int nr_memnodes = 0;

	/* libvirt has QEMU allocate huge pages at its start, and Linux never swaps them. */
	vm->memory_is_unlocked = !xml_child(backing, "locked") && !xml_child(backing, "hugepages");
	read_set(xml_child(numatune, "memory"), "nodeset", &vm->nodes);
	xml_for_each(child, numatune) {
		if (xml_is(child, "memnode") && nr_memnodes++ < MAX_GUEST_CELLS)
			read_memnode(child, xml_child(xml_child(domain, "cpu"), "numa"), vm);
	}
}

static int read_identity(xmlNode *domain, bool needs_uuid, struct vm *vm, struct error *error)
{
	char *name AUTO_FREE = xml_content(xml_child(domain, "name"));
	char *uuid AUTO_FREE = xml_content(xml_child(domain, "uuid"));

	if (!xml_is(domain, "domain") || !name || (needs_uuid && !uuid))
		return invalid(error, "the XML is no <domain> with a <name>%s",
			       needs_uuid ? " and a <uuid>" : "");
	if (vm_set_name(vm, name, error))
		return located(error, "<name>");
	if (!uuid)
		vm_make_up_uuid(vm);
	return uuid && vm_set_uuid(vm, uuid, error) ? located(error, "<uuid>") : 0;
}

static int read_policy(xmlNode *metadata, const struct config *config, struct vm *vm,
		       struct error *error)
{
	const char *profile = config ? config_profile_of(config, vm->name, vm->uuid) : NULL;

	if (metadata_read(metadata, vm, error))
		return -1;
	if (profile && !vm->policy) {
		vm->follows_config = true;
		vm->policy = policy_of_profile(profile);
	}
	return nova_read(metadata, config, vm, error);
}

static int read_document(const char *xml, const struct config *config, bool needs_uuid,
			 struct vm *vm, struct error *error)
{
	xmlDoc *document AUTO_XML = xml_parse(xml, error);
	xmlNode *domain = xmlDocGetRootElement(document);

	*vm = (struct vm){ 0 };
	if (document && (xml_is(domain, "domainsnapshot") || xml_is(domain, "domstatus")))
		domain = xml_child(domain, "domain") ?: domain;
	if (!document || read_identity(domain, needs_uuid, vm, error))
		return -1;
	if (read_vcpus(domain, vm, error))
		return located(error, "domain '%s'", vm->name);
	read_iothread_pins(domain, vm);
	domain_hazards_read(domain, vm);
	read_memory(domain, vm);
	if (read_policy(xml_child(domain, "metadata"), config, vm, error))
		return located(error, "domain '%s': metadata", vm->name);
	return 0;
}

int domain_xml_read(const char *xml, const struct config *config, struct vm *vm,
		    struct error *error)
{
	return read_document(xml, config, true, vm, error);
}

int domain_xml_read_draft(const char *xml, const struct config *config, struct vm *vm,
			  struct error *error)
{
	return read_document(xml, config, false, vm, error);
}

bool domain_xml_may_have_policy(const char *xml)
{
	return strstr(xml, METADATA_NAMESPACE_PREFIX) || strstr(xml, NOVA_NAMESPACE_PREFIX);
}

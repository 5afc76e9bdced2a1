// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/domain.h"

#include <libvirt/libvirt-qemu.h>
#include <libvirt/virterror.h>
#include <libxml/parser.h>
#include <limits.h>
#include <stdlib.h>

#include "base/text.h"
#include "libvirt/domain_xml.h"
#include "libvirt/metadata.h"
#include "libvirt/status_file.h"

#define URI "qemu:///system"

static int libvirt_failed(const char *action, struct error *error)
{
	return failed(error, "cannot %s: %s", action, virGetLastErrorMessage());
}

static void keep_quiet(void *context, virErrorPtr cause)
{
}

void domain_init_library(void)
{
	xmlInitParser();
	virInitialize();
	virSetErrorFunc(NULL, keep_quiet);
}

/* A connection for each use, so a restart of libvirtd leaves nothing stale. */
static int connect_to_libvirt(struct domain *domain, struct error *error)
{
	*domain = (struct domain){ .connection = virConnectOpen(URI) };
	return domain->connection ? 0 : libvirt_failed("reach libvirt at " URI, error);
}

static virDomainPtr look_up(virConnectPtr connection, const char *id)
{
	virDomainPtr handle = NULL;
	uint64_t number;

	if (text_to_number(id, INT_MAX, &number))
		handle = virDomainLookupByID(connection, (int)number);
	if (!handle)
		handle = virDomainLookupByUUIDString(connection, id);
	return handle ? handle : virDomainLookupByName(connection, id);
}

static int open_with(virDomainPtr (*find)(virConnectPtr connection, const char *id), const char *id,
		     struct domain *domain, struct error *error)
{
	int state, reason, persistent = -1;

	if (connect_to_libvirt(domain, error))
		return -1;
	domain->handle = find(domain->connection, id);
	if (domain->handle && !virDomainGetState(domain->handle, &state, &reason, 0))
		persistent = virDomainIsPersistent(domain->handle);
	if (persistent < 0 && virGetLastErrorCode() == VIR_ERR_NO_DOMAIN)
		return invalid(error,
			       "unknown domain '%.255s'; 'virsh list --all' shows those there are",
			       id);
	if (persistent < 0)
		return libvirt_failed("look the domain up", error);

	text_copy(domain->name, sizeof(domain->name), virDomainGetName(domain->handle));
	virDomainGetUUIDString(domain->handle, domain->uuid);
	domain->persistent = persistent;
	if (state == VIR_DOMAIN_SHUTOFF)
		domain->state = DOMAIN_STOPPED;
	else if (state == VIR_DOMAIN_SHUTDOWN ||
		 (state == VIR_DOMAIN_PAUSED && reason == VIR_DOMAIN_PAUSED_STARTING_UP))
		domain->state = DOMAIN_IN_TRANSITION;
	else
		domain->state = DOMAIN_RUNNING;
	return 0;
}

int domain_open(const char *id, struct domain *domain, struct error *error)
{
	return open_with(look_up, id, domain, error);
}

int domain_open_by_name(const char *name, struct domain *domain, struct error *error)
{
	return open_with(virDomainLookupByName, name, domain, error);
}

void domain_close(struct domain *domain)
{
	if (domain->handle)
		virDomainFree(domain->handle);
	if (domain->connection)
		virConnectClose(domain->connection);
}

int domain_read(struct domain *domain, enum domain_scope scope, json_object *flavors, struct vm *vm,
		struct error *error)
{
	char *xml AUTO_FREE = virDomainGetXMLDesc(
		domain->handle, scope == SCOPE_LIVE ? 0 : VIR_DOMAIN_XML_INACTIVE);

	*vm = (struct vm){ 0 };
	return xml ? domain_xml_read(xml, flavors, vm, error) :
		     libvirt_failed("read the domain's XML", error);
}

/* This marks the domain as tainted, so it is only the fallback. */
static int ask_qemu_for_threads(struct domain *domain, struct vm *vm, struct error *error)
{
	json_object *reply AUTO_JSON = NULL, *cpu;
	char *text AUTO_FREE = NULL;

	if (virDomainQemuMonitorCommand(domain->handle, "{\"execute\":\"query-cpus-fast\"}", &text,
					0))
		return libvirt_failed("ask QEMU for its vCPU threads", error);
	if (json_parse(text, &reply, error))
		return failed(error, "QEMU's list of vCPUs: %s", error->message);
	json_for_each(cpu, json_get(reply, "return")) {
		uint64_t id = (uint64_t)json_int(cpu, "cpu-index");

		if (id < vm->nr_vcpus)
			vm->vcpus[id].tid = (pid_t)json_int(cpu, "thread-id");
	}
	return status_file_check_threads(vm, error);
}

int domain_find_threads(struct domain *domain, struct vm *vm, struct error *error)
{
	if (!status_file_find_threads(vm, error))
		return 0;
	return vm->pid ? ask_qemu_for_threads(domain, vm, error) : -1;
}

int domain_write_policy(struct domain *domain, unsigned int scopes, json_object *policy,
			struct error *error)
{
	char *xml AUTO_FREE = policy ? metadata_format(policy) : NULL;
	unsigned int flags = (scopes & SCOPE_LIVE ? VIR_DOMAIN_AFFECT_LIVE : 0) |
			     (scopes & SCOPE_CONFIG ? VIR_DOMAIN_AFFECT_CONFIG : 0);

	if (virDomainSetMetadata(domain->handle, VIR_DOMAIN_METADATA_ELEMENT, xml,
				 xml ? "tt" : NULL, METADATA_NAMESPACE, flags))
		return libvirt_failed("write the domain's metadata", error);
	return 0;
}

int domain_list_running(json_object *names, struct error *error)
{
	struct domain none CLEANUP(domain_close) = { 0 };
	virDomainPtr *handles AUTO_FREE = NULL;
	int count;

	if (connect_to_libvirt(&none, error))
		return -1;
	count = virConnectListAllDomains(none.connection, &handles,
					 VIR_CONNECT_LIST_DOMAINS_ACTIVE);
	for (int i = 0; i < count; i++) {
		json_object_array_add(names, json_new_string(virDomainGetName(handles[i])));
		virDomainFree(handles[i]);
	}
	return count < 0 ? libvirt_failed("list the domains", error) : 0;
}

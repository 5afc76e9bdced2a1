// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/domain.h"

#include <libvirt/libvirt-qemu.h>
#include <libvirt/virterror.h>
#include <libxml/parser.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "libvirt/domain_xml.h"
#include "libvirt/status_file.h"

#define URI "qemu:///system"

int libvirt_failed(const char *action, struct error *error)
{
	bool locked = virGetLastErrorCode() == VIR_ERR_OPERATION_TIMEOUT;

	return failed(error, "cannot %s: %s%s", action, virGetLastErrorMessage(),
		      locked ? "; try again when libvirt has finished that job" : "");
}

int domain_image_failed(const char *verb, struct error *error)
{
	return failed(
		error,
		"cannot %s the saved state that the domain will start from: %s; start the domain first, or drop that state with 'virsh managedsave-remove'",
		verb, virGetLastErrorMessage());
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
	if (domain->connection)
		return 0;
	libvirt_failed("reach libvirt at " URI, error);
	if (virGetLastErrorCode() == VIR_ERR_SYSTEM_ERROR)
		error_append(error, "; start libvirtd");
	return -1;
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
	int state, reason, persistent = -1, saved = 0;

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
	domain->has_crashed = state == VIR_DOMAIN_SHUTOFF && reason == VIR_DOMAIN_SHUTOFF_CRASHED;
	if (state == VIR_DOMAIN_SHUTOFF)
		domain->state = DOMAIN_STOPPED;
	else if (state == VIR_DOMAIN_SHUTDOWN ||
		 (state == VIR_DOMAIN_PAUSED && reason == VIR_DOMAIN_PAUSED_STARTING_UP))
		domain->state = DOMAIN_IN_TRANSITION;
	else
		domain->state = DOMAIN_RUNNING;
	if (domain->state == DOMAIN_STOPPED)
		saved = virDomainHasManagedSaveImage(domain->handle, 0);
	domain->has_saved_state = saved > 0;
	return saved < 0 && persistent ? libvirt_failed("look for a saved state", error) : 0;
}

bool domain_may_be_alias(const char *id)
{
	return !id[strspn(id, "0123456789")] ||
	       (strlen(id) >= 32 && !id[strspn(id, "0123456789abcdefABCDEF- \t\r\n")]);
}

int domain_require_running(const struct domain *domain, struct error *error)
{
	if (domain->state == DOMAIN_RUNNING)
		return 0;
	if (domain->state == DOMAIN_STOPPED)
		return failed(error, "domain '%s' is not running; start it first", domain->name);
	return failed(
		error,
		"domain '%s' is in transition; try again when 'virsh domstate' shows that it has settled",
		domain->name);
}

int domain_open(const char *id, struct domain *domain, struct error *error)
{
	return open_with(look_up, id, domain, error);
}

int domain_open_by_name(const char *name, struct domain *domain, struct error *error)
{
	return open_with(virDomainLookupByName, name, domain, error);
}

int domain_start(struct domain *domain, struct error *error)
{
	return virDomainCreate(domain->handle) ? failed(error, "%s", virGetLastErrorMessage()) : 0;
}

void domain_close(struct domain *domain)
{
	if (domain->handle)
		virDomainFree(domain->handle);
	if (domain->connection)
		virConnectClose(domain->connection);
}

int domain_read(struct domain *domain, enum domain_scope scope, const struct config *config,
		struct vm *vm, struct error *error)
{
	unsigned int flags = scope == SCOPE_LIVE ? 0 : VIR_DOMAIN_XML_INACTIVE;
	char *xml AUTO_FREE = scope == SCOPE_SAVED ?
				      virDomainManagedSaveGetXMLDesc(domain->handle, 0) :
				      virDomainGetXMLDesc(domain->handle, flags);

	*vm = (struct vm){ 0 };
	if (xml)
		return domain_xml_read(xml, config, vm, error);
	return scope == SCOPE_SAVED ? domain_image_failed("read", error) :
				      libvirt_failed("read the domain's XML", error);
}

int domain_read_for_change(struct domain *domain, enum domain_scope scope,
			   const struct config *config, struct vm *vm, bool *faulty,
			   struct error *error)
{
	*faulty = domain_read(domain, scope, config, vm, error);
	return *faulty && (!vm->vcpus || vm->has_unknown_format) ? -1 : 0;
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

// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/status_file.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "libvirt/xml.h"

char *status_file_domain(const char *file)
{
	const char *dot = strrchr(file, '.');

	return dot && !strcmp(dot, ".xml") ? format_text("%.*s", (int)(dot - file), file) : NULL;
}

static void read_pid_file(struct vm *vm)
{
	char *path AUTO_FREE = format_text(STATUS_FOLDER "/%s.pid", vm->name);

	vm->pid = (pid_t)read_number(path) ?: vm->pid;
}

int status_file_find_threads(struct vm *vm, struct error *error)
{
	char *path AUTO_FREE = format_text(STATUS_FOLDER "/%s.xml", vm->name);
	char *text AUTO_FREE = read_file(path), *uuid AUTO_FREE = NULL;
	int cause = errno;
	xmlDoc *document AUTO_XML = NULL;
	xmlNode *status;

	read_pid_file(vm);
	if (!text)
		return failed_by(error, cause, "cannot read %s", path);
	document = xml_parse(text, error);
	if (!document)
		return failed(error, "cannot read %s: %s", path, error->message);

	status = xmlDocGetRootElement(document);
	uuid = xml_content(xml_child(xml_child(status, "domain"), "uuid"));
	if (!uuid || strcmp(uuid, vm->uuid) != 0)
		return failed(error, "%s is not about the domain with UUID %s", path, vm->uuid);
	vm->pid = (pid_t)xml_number(status, "pid", INT_MAX, (uint64_t)vm->pid);
	/* The nested <domain> has <vcpus> of its own, which have no threads. */
	xml_for_each(vcpu, xml_child(status, "vcpus")) {
		uint64_t id = xml_number(vcpu, "id", vm->nr_vcpus, vm->nr_vcpus);

		if (id < vm->nr_vcpus)
			vm->vcpus[id].tid = (pid_t)xml_number(vcpu, "pid", INT_MAX, 0);
	}
	return status_file_check_threads(vm, error);
}

int status_file_check_threads(const struct vm *vm, struct error *error)
{
	for (u32 id = 0; id < vm->nr_vcpus; id++) {
		pid_t tid = vm->vcpus[id].tid;
		char *path AUTO_FREE = format_text("/proc/%d/task/%d", vm->pid, tid);

		if (!vm->vcpus[id].online)
			continue;
		if (!tid || tid == vm->pid)
			return failed(
				error,
				"libvirt reports no separate QEMU thread for vCPU %u, and each vCPU needs one to be given slots",
				id);
		if (access(path, F_OK))
			return failed(error,
				      "thread %d of vCPU %u is not one of QEMU's (process %d)", tid,
				      id, vm->pid);
	}
	return 0;
}

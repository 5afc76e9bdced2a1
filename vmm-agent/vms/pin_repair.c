// SPDX-License-Identifier: GPL-2.0-only
#include "vms/pin_repair.h"

#include <errno.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "device/control.h"
#include "host/log.h"
#include "host/vm_label.h"

static bool is_numbered(const char *leaf, const char *prefix, uint64_t *id)
{
	return text_starts_with(leaf, prefix) &&
	       text_to_number(leaf + strlen(prefix), UINT32_MAX, id);
}

/* NULL if libvirt pins no single thread with that cgroup. */
static const struct cpus *pin_of_cgroup(const struct vm *vm, const char *group)
{
	const char *leaf = strrchr(group, '/') ?: "";
	uint64_t id;

	if (is_numbered(leaf, "/vcpu", &id))
		return id < vm->nr_vcpus ? &vm->vcpus[id].pin : NULL;
	if (!is_numbered(leaf, "/iothread", &id))
		return NULL;
	for (size_t i = 0; i < vm->nr_iothread_pins; i++) {
		if (vm->iothread_pins[i].id == id)
			return &vm->iothread_pins[i].pin;
	}
	return &vm->common_pin;
}

static void repair(const struct vm *vm, pid_t tid)
{
	char *source AUTO_FREE = format_text("/proc/%d/cpuset", tid);
	char *group AUTO_FREE = read_file(source), *list AUTO_FREE = NULL;
	char *path AUTO_FREE = format_text("/sys/fs/cgroup%s/cpuset.cpus", group ?: "");
	const struct cpus *pin = group ? pin_of_cgroup(vm, group) : NULL;
	struct cpus present = cpus_from_file(path), core = cpus_of_thread(tid), wanted;

	if (!pin || !cpus_count(&present) || cpus_overlap(&present, &core) ||
	    (!cpus_count(pin) && vm->is_placed_by_numad))
		return;
	/* Linux lets no cpuset that has a thread become empty again. */
	wanted = cpus_count(pin) ? *pin : cpus_from_file(CPU_FOLDER "possible");
	list = cpus_text(&wanted);
	if (memcmp(&present, &wanted, sizeof(wanted)) != 0 && write_file(path, list))
		log_message(LOG_WARNING,
			    "cannot give thread %d of domain '%s' the CPUs %s again: %s", tid,
			    vm->name, list, strerror(errno));
}

void pins_repair(const struct vm *vm, const struct schedule *schedule)
{
	/* There the second step succeeds too. */
	if (control_is_stock_kernel())
		return;
	for_each_admitted(task, schedule) {
		if (task->info->binding.tid && task_is_of_vm(task, vm->uuid))
			repair(vm, task->info->binding.tid);
	}
}

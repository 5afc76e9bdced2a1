// SPDX-License-Identifier: GPL-2.0-only
#include "host/owner.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define VM_PREFIX "vm "
#define HOLD_PREFIX "hold "

bool owner_of(const struct admitted *task, struct owner *owner)
{
	const char *label = task->info->binding.label, *uuid = label + strlen(VM_PREFIX);
	char *end;

	owner->held_until_ms = 0;
	if (text_starts_with(label, HOLD_PREFIX)) {
		owner->held_until_ms = strtoull(label + strlen(HOLD_PREFIX), &end, 10);
		uuid = end + (*end == ' ');
	} else if (!text_starts_with(label, VM_PREFIX)) {
		return false;
	}
	if (strcspn(uuid, " ") != VM_UUID_SIZE - 1 || !uuid[VM_UUID_SIZE - 1])
		return false;
	text_copy(owner->uuid, sizeof(owner->uuid), uuid);
	owner->member = (u32)strtoul(uuid + VM_UUID_SIZE, &end, 10);
	owner->name = end + 1;
	return *end == ' ';
}

bool owner_in_vm(const struct admitted *task, const char *uuid, struct owner *owner)
{
	return owner_of(task, owner) && !strcmp(owner->uuid, uuid);
}

bool owner_is(const struct admitted *task, const char *uuid)
{
	struct owner owner;

	return owner_in_vm(task, uuid, &owner);
}

bool owner_is_hold(const struct admitted *task)
{
	return text_starts_with(task->info->binding.label, HOLD_PREFIX);
}

void owner_label(const struct owner *owner, struct ssm_ioc_binding *binding)
{
	char *kind AUTO_FREE = owner->held_until_ms ?
				       format_text(HOLD_PREFIX "%llu ", owner->held_until_ms) :
				       copy_text(VM_PREFIX);

	snprintf(binding->label, sizeof(binding->label), "%s%s %u %s", kind, owner->uuid,
		 owner->member, owner->name);
}

struct ssm_ioc_binding owner_binding(const struct vm *vm, u32 member, pid_t tid)
{
	struct owner owner = { .member = member,
			       .name = vm->name,
			       .held_until_ms = vm->held_until_ms };
	/* QEMU stops its vCPUs before it exits, which must not wait for their slots. */
	struct ssm_ioc_binding binding = {
		.tid = tid,
		.pid = vm->pid,
		.flags = SSM_BIND_IGNORE_YIELD | SSM_BIND_UNTIL_SIGTERM,
	};

	text_copy(owner.uuid, sizeof(owner.uuid), vm->uuid);
	owner_label(&owner, &binding);
	return binding;
}

char *owner_task_name(const struct vm *vm, u32 member)
{
	return format_text("%s/%s%u", vm->held_until_ms ? vm->uuid : vm->name,
			   member_is_io(member) ? "io" : "vcpu", member_number(member));
}

int owner_give_up(const struct admitted *task, struct error *error)
{
	if (task->info->flags & SSM_TASK_TABLE)
		return device_unbind(task->info->id, error);
	return device_remove(task->info->id, error);
}

int owner_find_table_task(const struct schedule *schedule, const char *name, const struct vm *vm,
			  u32 vcpu, const struct admitted **task, struct error *error)
{
	const struct ssm_ioc_binding *binding;
	struct owner owner;

	*task = schedule_find_name(schedule, name);
	if (!*task || !((*task)->info->flags & SSM_TASK_TABLE))
		return invalid(error, "task: the loaded table has none named '%.80s'", name);
	binding = &(*task)->info->binding;
	if (vm && owner_in_vm(*task, vm->uuid, &owner) && owner.member == vcpu)
		return 0;
	if (owner_of(*task, &owner))
		return refused(error, "task '%s' is taken by %s %u of '%s'", name,
			       member_kind(owner.member), member_number(owner.member), owner.name);
	if (binding->tid || *binding->label)
		return refused(error, "task '%s' is taken by thread %d", name, binding->tid);
	return 0;
}

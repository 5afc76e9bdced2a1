// SPDX-License-Identifier: GPL-2.0-only
#include "host/vm_label.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define VM_PREFIX "vm "
#define KEPT_PREFIX "kept "
#define HOLD_PREFIX "hold "

bool vm_label_read(const struct admitted *task, struct vm_label *label)
{
	const char *text = task->info->binding.label, *uuid = text + strlen(VM_PREFIX);
	char *end;

	label->held_until_ms = 0;
	label->is_kept = task_is_kept(task);
	if (label->is_kept) {
		uuid = text + strlen(KEPT_PREFIX);
	} else if (text_starts_with(text, HOLD_PREFIX)) {
		label->held_until_ms = strtoull(text + strlen(HOLD_PREFIX), &end, 10);
		uuid = end + (*end == ' ');
	} else if (!text_starts_with(text, VM_PREFIX)) {
		return false;
	}
	if (strcspn(uuid, " ") != VM_UUID_SIZE - 1 || !uuid[VM_UUID_SIZE - 1])
		return false;
	text_copy(label->uuid, sizeof(label->uuid), uuid);
	label->member = (u32)strtoul(uuid + VM_UUID_SIZE, &end, 10);
	label->name = end + 1;
	return *end == ' ';
}

bool vm_label_read_for(const struct admitted *task, const char *uuid, struct vm_label *label)
{
	return vm_label_read(task, label) && !strcmp(label->uuid, uuid);
}

bool task_is_of_vm(const struct admitted *task, const char *uuid)
{
	struct vm_label label;

	return vm_label_read_for(task, uuid, &label);
}

bool task_is_hold(const struct admitted *task)
{
	return text_starts_with(task->info->binding.label, HOLD_PREFIX);
}

bool task_is_kept(const struct admitted *task)
{
	return text_starts_with(task->info->binding.label, KEPT_PREFIX);
}

void vm_label_write(const struct vm_label *label, struct ssm_ioc_binding *binding)
{
	char *kind AUTO_FREE = label->held_until_ms ?
				       format_text(HOLD_PREFIX "%llu ", label->held_until_ms) :
				       copy_text(label->is_kept ? KEPT_PREFIX : VM_PREFIX);

	snprintf(binding->label, sizeof(binding->label), "%s%s %u %s", kind, label->uuid,
		 label->member, label->name);
}

struct ssm_ioc_binding vm_binding(const struct vm *vm, u32 member, pid_t tid, bool keeps)
{
	struct vm_label label = { .member = member,
				  .name = vm->name,
				  .held_until_ms = vm->held_until_ms,
				  .is_kept = keeps };
	/* QEMU stops its vCPUs before it exits, which must not wait for their slots. */
	struct ssm_ioc_binding binding = {
		.tid = tid,
		.pid = vm->pid,
		.flags = SSM_BIND_IGNORE_YIELD | SSM_BIND_UNTIL_SIGTERM |
			 (keeps ? SSM_BIND_KEEP_LABEL : 0),
	};

	text_copy(label.uuid, sizeof(label.uuid), vm->uuid);
	vm_label_write(&label, &binding);
	return binding;
}

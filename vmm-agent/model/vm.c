// SPDX-License-Identifier: GPL-2.0-only
#include "model/vm.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

int vm_set_name(struct vm *vm, const char *name, struct error *error)
{
	if (!*name)
		return invalid(error, "it is empty");
	if (strlen(name) >= VM_NAME_SIZE)
		return invalid(error, "'%.80s' is longer than %d bytes", name, VM_NAME_SIZE - 1);
	if (strchr(name, '/'))
		return invalid(error, "'%.80s' has a '/', which no domain's name may have", name);
	text_copy(vm->name, sizeof(vm->name), name);
	return 0;
}

int vm_set_uuid(struct vm *vm, const char *uuid, struct error *error)
{
	static const char form[VM_UUID_SIZE] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";

	for (size_t i = 0; i < VM_UUID_SIZE; i++) {
		if (form[i] == 'x' ? !isxdigit((unsigned char)uuid[i]) : uuid[i] != form[i])
			return invalid(error, "'%.80s' is not a UUID of the form %s", uuid, form);
	}
	for (size_t i = 0; i < VM_UUID_SIZE; i++)
		vm->uuid[i] = (char)tolower((unsigned char)uuid[i]);
	return 0;
}

void vm_release(struct vm *vm)
{
	free(vm->vcpus);
	free(vm->iothread_pins);
	free(vm->hazards.devices);
	policy_release(&vm->policy);
	*vm = (struct vm){ 0 };
}

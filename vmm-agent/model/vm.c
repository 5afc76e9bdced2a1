// SPDX-License-Identifier: GPL-2.0-only
#include "model/vm.h"

#include <stdlib.h>

void vm_release(struct vm *vm)
{
	free(vm->vcpus);
	json_object_put(vm->policy);
	*vm = (struct vm){ 0 };
}

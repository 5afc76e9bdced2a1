/* SPDX-License-Identifier: GPL-2.0-only */
/* A VM's tasks in the kernel. Every way in to tt-vm ends here. */
#ifndef HOST_RESERVATION_H
#define HOST_RESERVATION_H

#include "model/vm.h"

enum reservation_mode {
	RESERVE_VALIDATE, /* only check that the policy makes sense on this host */
	RESERVE_DRY_RUN,
	RESERVE_APPLY,
};

/*
 * Makes the kernel's tasks what @vm's policy asks for, binds the threads that
 * exist, and keeps QEMU's other threads off the TT cores. What is right already
 * is left alone, so this may be repeated. After a refusal the VM keeps what it had.
 * If it is admitted but still lacks something, @report has the "reason".
 */
int reservation_apply(const struct vm *vm, enum reservation_mode mode, json_object *report,
		      struct error *error);
/* Frees all that the VM with this UUID has, but not an orchestrator's hold for it. */
int reservation_free(const char *uuid, const char *name, struct error *error);

#endif /* HOST_RESERVATION_H */

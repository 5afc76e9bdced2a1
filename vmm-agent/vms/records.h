/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One record for each VM, of what neither libvirt nor the kernel can tell. Reconciling makes the
 * records again after a restart. From any thread.
 */
#ifndef VMS_RECORDS_H
#define VMS_RECORDS_H

#include "model/vm.h"

/*
 * A VM is degraded while it runs without all that its policy asks for. These two publish a notice
 * if that is news. A reason @may_pass with no change to the schedule or to the policy.
 */
void record_degraded(const char *name, const char *uuid, const char *reason, bool may_pass);
/* After an admission. */
void record_shortfall(const struct vm *vm, const char *shortfall);
/* It has stopped, or has no policy any more. */
void record_not_degraded(const char *name);
/* A VM is absent while it should run or have its room kept, and does not. NULL if it is not. */
void record_absent(const char *name, const char *uuid, const char *reason, bool may_pass);

/* What it was last admitted as, from which its tasks can be moved or worked out afresh. */
void record_admitted(const struct vm *vm);
/* Makes *@vm a copy. */
bool record_find_admitted(const char *uuid, struct vm *vm);

/* With those that are absent. */
struct degraded_vms {
	size_t count;
	struct degraded_vm {
		char name[VM_NAME_SIZE];
		char uuid[VM_UUID_SIZE];
		char *reason;
		bool may_pass;
		bool is_absent;
	} * each;
};

#define DEGRADED_VMS(name) struct degraded_vms name CLEANUP(degraded_vms_release) = degraded_vms()

struct degraded_vms degraded_vms(void);
/* Not if it is absent. */
bool degraded_vms_has(const struct degraded_vms *list, const char *uuid);
void degraded_vms_release(struct degraded_vms *list);

/* libvirt tells no hook of a snapshot revert, so its effects are noticed through these. */
void record_has_policy(const char *uuid, bool running);
/* The same for a running VM, unless its policy has been removed on purpose. */
void record_runs_on(const char *uuid);
void record_policy_removed(const char *uuid);
void record_stops(const char *uuid);
/* Was it running under its policy until a moment ago? Says so only once. */
bool record_has_just_stopped(const char *uuid);
/* It is found to have no policy. Returns true if it was known to have one. */
bool record_has_lost_policy(const char *uuid);

#endif /* VMS_RECORDS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Makes a VM's tasks in the kernel what its policy asks for. Every way in to tt-vm ends here.
 *
 *   admission_plan.c      matches each need with a task, and finds cores for the others
 *   admission_commit.c    changes the kernel's tasks, and binds the threads
 *   admission_describe.c  says what has come of it
 */
#ifndef VMS_ADMISSION_H
#define VMS_ADMISSION_H

#include "host/grant.h"
#include "vms/arrangement.h"

struct admission {
	const struct vm *vm;
	const struct config *config;
	struct schedule schedule; /* as the plan found it */
	struct needs needs;
	struct transaction transaction;
	struct arrangement arrangement; /* empty unless others have to move */
	struct notes notes; /* from making the plan */
	bool keeps;
	bool adopts; /* tasks that were kept for its name, under another UUID */
	bool is_planned;
	bool replaces; /* the transaction changes or drops tasks, so it waits for their periods' end */
	bool starts_late;
	u64 waits_for; /* the VM's first slot, if that is too far away to bind its vCPUs now */
	/* The caller's to read. */
	bool changed; /* the VM's slots differ from those that it had */
	char *shortfall; /* what a running VM still lacks, though it is admitted; or NULL */
};

#define ADMISSION(name, of) struct admission name CLEANUP(admission_release) = { .vm = (of) }

/* Only checks that the policy makes sense on this host. */
int admission_validate(struct admission *admission, struct error *error);
/* Makes the plan and has the kernel try it. Changes nothing. */
int admission_try(struct admission *admission, struct error *error);
/*
 * Carries the plan out, or a new one if there is none that still holds. That includes keeping
 * QEMU's other threads off the TT cores. What is right already is left alone, so an admission
 * may be repeated. After a refusal the VM keeps what it had.
 */
int admission_apply(struct admission *admission, struct error *error);
void admission_release(struct admission *admission);

/* After any of the three. The grant has a task for each need, in their order, if there is a plan. */
void admission_describe(const struct admission *admission, struct grant *grant,
			struct notes *notes);
/* When no person will read them. */
void admission_publish_notes(const struct admission *admission);
bool admission_is_far_from_memory(const struct admission *admission);

/* Frees all that the VM with this UUID has, but no hold, and kept room only with @also_kept. */
int admission_free(const char *uuid, const char *name, bool also_kept, struct error *error);

#endif /* VMS_ADMISSION_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Admits the periodic tasks of a program that is no libvirt domain. programs.h follows it from then on. */
#ifndef PROCESSES_PERIODIC_H
#define PROCESSES_PERIODIC_H

#include "host/grant.h"
#include "model/policy.h"
#include "host/program_label.h"

struct program_request {
	const char *name;
	pid_t tid;
	unsigned int bind_flags;
	const struct policy *policy;
	/* With none, the one task is for @tid itself. */
	size_t nr_choices;
	struct thread_choice choices[MAX_CHOSEN_THREADS];
};

int periodic_admit(const struct program_request *request, bool dry_run, struct grant *grant,
		   struct notes *notes, struct error *error);

#endif /* PROCESSES_PERIODIC_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A claim is slots on given cores that an orchestrator keeps for a container. They are handed to each
 * run of the container, and stay between two runs. programs.h follows the container meanwhile.
 */
#ifndef PROCESSES_CLAIMS_H
#define PROCESSES_CLAIMS_H

#include "processes/periodic.h"

enum claimant { CLAIMANT_PROGRAM, CLAIMANT_VCPUS, CLAIMANT_IO };

struct claim_request {
	const char *id;
	struct program_request program; /* without a thread */
	enum claimant claimant;
	bool has_io; /* the VM has another claim for its I/O */
	size_t nr_cores;
	u32 cores[MAX_CHOSEN_THREADS]; /* one for each task */
	u32 millicores[MAX_CHOSEN_THREADS]; /* that each may take; 0 for no limit */
};

int claim_check_id(const char *id, struct error *error);
/* A repeat changes nothing. One with other terms fails. */
int claim_admit(const struct claim_request *request, bool dry_run, struct grant *grant,
		struct notes *notes, struct error *error);
/* Hands the slots to the container whose first process is @pid, and names the tasks after it. */
int claim_attach(const char *id, const char *name, pid_t pid, bool *changed, struct error *error);
int claim_free(const char *id, bool *changed, struct error *error);

#endif /* PROCESSES_CLAIMS_H */

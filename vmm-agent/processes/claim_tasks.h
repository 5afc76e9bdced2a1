/* SPDX-License-Identifier: GPL-2.0-only */
/* What a claim's policy means on this host, and whether its millicores pay for that. */
#ifndef PROCESSES_CLAIM_TASKS_H
#define PROCESSES_CLAIM_TASKS_H

#include "processes/claims.h"

struct claim_tasks {
	size_t count;
	struct task *each; /* all with the claim's name */
	struct program_label *labels;
	bool gang;
};

/* What another host might take is a refusal. @tasks must be released even if this fails. */
int claim_tasks_make(const struct claim_request *request, const struct platform *platform,
		     struct claim_tasks *tasks, struct notes *notes, struct error *error);
void claim_tasks_release(struct claim_tasks *tasks);

#endif /* PROCESSES_CLAIM_TASKS_H */

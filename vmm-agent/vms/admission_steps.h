/* SPDX-License-Identifier: GPL-2.0-only */
/* What the parts of an admission share. All of it is for the holder of the host's lock. */
#ifndef VMS_ADMISSION_STEPS_H
#define VMS_ADMISSION_STEPS_H

#include "vms/admission.h"

/* Any but the table's. */
static inline bool task_is_dynamic(const struct admitted *task)
{
	return task && !(task->info->flags & SSM_TASK_TABLE);
}

/* admission_plan.c, once the schedule is read */
int admission_find_needs(struct admission *admission, struct error *error);
int admission_plan(struct admission *admission, struct error *error);
/* @task is the VM's, and neither stays nor gets new jobs. */
bool admission_drops(const struct admission *admission, const struct admitted *task);
int admission_run_transaction(struct admission *admission, bool dry_run, struct error *error);

/* admission_commit.c */
int admission_commit(struct admission *admission, struct error *error);
/* After a refusal. A hot-plugged vCPU without slots is an ordinary thread, and must leave too. */
void admission_confine_if_bound(struct admission *admission);

/* admission_describe.c */
void admission_announce(const struct admission *admission);

#endif /* VMS_ADMISSION_STEPS_H */

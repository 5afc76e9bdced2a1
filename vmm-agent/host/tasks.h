/* SPDX-License-Identifier: GPL-2.0-only */
/* What VMs and programs alike do with a task that exists. */
#ifndef HOST_TASKS_H
#define HOST_TASKS_H

#include "host/grant.h"
#include "model/vm.h"

/* Removes the task, or only frees it for another if it is the table's. */
int task_give_up(const struct admitted *task, struct error *error);
/* Gives up the tasks that were granted to a thread by mistake. Takes the host's lock. */
void tasks_take_back(const struct grant *grant);
/* The table's task of that name, unless someone has it but this vCPU of @vm, which may be NULL. */
int task_find_in_table(const struct schedule *schedule, const char *name, const struct vm *vm,
		       u32 vcpu, const struct admitted **task, struct error *error);
/* Could @task stay as it is? A gang's may sit anywhere in the window that is asked for. */
bool task_is_met_by(const struct task *asked, const struct admitted *task, bool gang);
/* Narrows @cores as policy_honour_pin() does. */
int task_honour_affinity(const struct schedule *schedule, pid_t tid, struct cpus *cores,
			 struct error *error);

#endif /* HOST_TASKS_H */

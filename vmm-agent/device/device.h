/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The calls of /dev/ssm. The device is open only during a call, so the agent keeps
 * the module from being unloaded only for moments.
 */
#ifndef DEVICE_DEVICE_H
#define DEVICE_DEVICE_H

#include "model/platform.h"
#include "model/task.h"
#include "model/timebase.h"
#include "ssm/include/ssm_ioctl.h"

/* A task as the kernel has it. */
struct admitted {
	const struct ssm_ioc_task *info;
	struct ssm_job_spec *jobs; /* none while it waits to be retired */
	const struct ssm_ioc_loss *loss; /* NULL without schedule_read_losses() */
	const struct ssm_ioc_account *account; /* and with a module that keeps none */
};

struct schedule {
	u64 read_at_ns; /* on CLOCK_BOOTTIME */
	struct platform platform;
	struct timebase timebase;
	struct ssm_ioc_state state;
	struct ssm_ioc_core *cores;
	size_t nr_tasks;
	struct admitted *tasks;
	struct ssm_ioc_task *infos;
	struct ssm_job_spec *jobs;
	struct ssm_ioc_loss *losses;
	struct ssm_ioc_account *accounts;
};

#define for_each_admitted(task, schedule)                     \
	for (const struct admitted *task = (schedule)->tasks; \
	     (task) && (task) < (schedule)->tasks + (schedule)->nr_tasks; (task)++)

/* Returns 0 or an errno. */
int device_call(unsigned long command, void *argument);

/* @schedule must be released even if this fails. */
int schedule_read(struct schedule *schedule, struct error *error);
/* Makes @tasks from @infos and @jobs. */
void schedule_index_tasks(struct schedule *schedule);
void schedule_release(struct schedule *schedule);
const struct admitted *schedule_find_id(const struct schedule *schedule, u32 id);
const struct admitted *schedule_find_name(const struct schedule *schedule, const char *name);
const struct admitted *schedule_find_thread(const struct schedule *schedule, pid_t tid);
/* Has only time passed between the two? */
bool schedule_is_unchanged(const struct schedule *before, const struct schedule *now);
struct start schedule_start(const struct schedule *schedule, u64 slot);
/* Neither an aperiodic job nor a task that waits to be retired. */
bool admitted_recurs(const struct admitted *admitted);
struct period admitted_period(const struct admitted *admitted);
/* Borrows the name and the jobs. */
struct task admitted_as_task(const struct admitted *admitted);

struct transaction {
	bool has_passed; /* its last run */
	u64 start;
	u32 pause; /* the slots for which a switch may leave a changed task without budget */
	bool cuts_periods; /* the pause is more than a move of an event-triggered task always takes */
	size_t nr_tasks;
	struct ssm_ioc_task *tasks;
	size_t nr_jobs;
	struct ssm_job_spec *jobs;
};

/* The result, valid until the next addition, is for setting flags and a binding. */
struct ssm_ioc_task *transaction_add(struct transaction *transaction, u32 id,
				     const struct task *task);
/* @command is SSM_IOC_ADMIT, SSM_IOC_SUBMIT or SSM_IOC_SWITCH. */
int transaction_run(struct transaction *transaction, unsigned long command, bool dry_run,
		    const struct schedule *schedule, struct error *error);
/* After a run. Adds a note only if there is a pause. */
void transaction_note_pause(const struct transaction *transaction, u64 slot_ns,
			    struct notes *notes);
void transaction_release(struct transaction *transaction);

/* These two do not mind a task that has ended in the meantime. */
int device_remove(u32 id, struct error *error);
int device_unbind(u32 id, struct error *error);
int device_bind_and_rename(u32 id, const struct ssm_ioc_binding *binding, const char *name,
			   struct error *error);
int device_bind(u32 id, const struct ssm_ioc_binding *binding, struct error *error);

/* Also of a task that is bound. Needs SSM_STATE_HAS_KEEP_LABEL. */
int device_relabel(u32 id, const struct ssm_ioc_binding *binding, const char *name,
		   struct error *error);
/* Up to @room of the module's notices from number *@next on, without waiting. */
size_t device_read_notices(u64 *next, struct ssm_ioc_event *notices, size_t room);

#endif /* DEVICE_DEVICE_H */

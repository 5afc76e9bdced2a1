// SPDX-License-Identifier: GPL-2.0-only
#include "processes/claims.h"

#include <string.h>

#include "base/process.h"
#include "base/text.h"
#include "device/failure.h"
#include "host/host.h"
#include "host/late_start.h"
#include "host/notices.h"
#include "host/tasks.h"
#include "plan/placement.h"
#include "processes/claim_tasks.h"
#include "processes/programs.h"

#define ID_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

int claim_check_id(const char *id, struct error *error)
{
	if (!*id || strlen(id) > CLAIM_ID_LIMIT || id[strspn(id, ID_LETTERS)])
		return invalid(
			error,
			"claim: '%.100s' is not 1 to %d letters, digits, dots, dashes and underscores",
			id, CLAIM_ID_LIMIT);
	return 0;
}

static bool read_label(const struct admitted *task, const char *id, struct program_label *label)
{
	return admitted_recurs(task) && program_label_read(&task->info->binding, label) &&
	       !strcmp(label->claim, id);
}

static bool has_live_container(const struct program_label *label)
{
	struct thread_status first;

	return label->pid && thread_read_status(label->pid, &first) && !first.is_exiting &&
	       first.started_ns == label->started_ns;
}

/* A pod may come back under its old name before the old one's claim is freed. */
static char *unique_name(const struct schedule *schedule, const char *name,
			 const struct program_label *label)
{
	for (u32 number = 1;; number++) {
		char *tried = number == 1 ? format_text("%s%s", name, label->suffix) :
					    format_text("%s%s~%u", name, label->suffix, number);
		const struct admitted *namesake = schedule_find_name(schedule, tried);
		struct program_label other;

		if (!namesake || read_label(namesake, label->claim, &other))
			return tried;
		free_pointed_to(&tried);
	}
}

/* Adds the claim's tasks to @grant if they are the ones that are @asked for. */
static bool is_admitted(const struct schedule *schedule, const struct claim_tasks *asked,
			struct grant *grant)
{
	const struct admitted *found[MAX_CHOSEN_THREADS];
	struct program_label label;
	size_t count = 0, nr_met = 0;

	for_each_admitted(task, schedule) {
		if (!read_label(task, asked->labels->claim, &label))
			continue;
		count++;
		for (size_t i = 0; i < asked->count; i++) {
			if (!strcmp(label.suffix, asked->labels[i].suffix) &&
			    task_is_met_by(&asked->each[i], task, asked->gang))
				found[nr_met++ % MAX_CHOSEN_THREADS] = task;
		}
	}
	if (count != asked->count || nr_met != count)
		return false;
	for (size_t i = 0; i < count; i++) {
		struct task task = admitted_as_task(found[i]);

		grant_add(grant, &task, found[i]->info->id, &found[i]->info->binding);
	}
	return true;
}

static bool is_of_claim(const struct admitted *task, const void *id)
{
	struct program_label label;

	return read_label(task, id, &label);
}

static int remove_tasks(const struct schedule *schedule, const char *id, bool *changed,
			struct error *error)
{
	for_each_admitted(task, schedule) {
		if (!is_of_claim(task, id))
			continue;
		if (task_give_up(task, error))
			return -1;
		notice_publish(NOTICE_REMOVED, task->info->name, NULL,
			       "its claim has ended, so its slots are free");
		*changed = true;
	}
	return 0;
}

static int check_unattached(const struct schedule *schedule, const char *id, pid_t but_for,
			    struct error *error)
{
	struct program_label label;

	for_each_admitted(task, schedule) {
		if (read_label(task, id, &label) && label.pid != but_for &&
		    has_live_container(&label))
			return invalid(
				error,
				"the claim's slots are in use by '%s'; give each container a claim or a request of its own",
				task->info->name);
	}
	return 0;
}

static int run_transaction(const struct schedule *schedule, struct transaction *transaction,
			   u32 period, bool dry_run, struct error *error)
{
	if (transaction_run(transaction, SSM_IOC_ADMIT, true, schedule, error))
		return -1;
	/* The container would start at once, and stand still. */
	if (late_start_until_ns(schedule, transaction->start, period))
		return refused(
			error,
			"its slots would begin only in %s, after a job that was accepted before it",
			late_start_text(schedule, transaction->start).text);
	return dry_run ? 0 : transaction_run(transaction, SSM_IOC_ADMIT, false, schedule, error);
}

static int admit_tasks(const struct schedule *schedule, struct claim_tasks *asked, bool dry_run,
		       struct grant *grant, struct error *error)
{
	struct layout *layout CLEANUP(layout_release) = host_layout(schedule, NULL, NULL);
	struct transaction transaction CLEANUP(transaction_release) = { 0 };

	if (place_tasks(layout, asked->each, asked->count, asked->gang ? GROUP_GANG : GROUP_SPREAD,
			error))
		return -1;
	for (size_t i = 0; i < asked->count; i++) {
		char *name AUTO_FREE = asked->each[i].name;

		asked->each[i].name = unique_name(schedule, name, &asked->labels[i]);
		transaction_add(&transaction, 0, &asked->each[i])->binding =
			program_binding(&asked->labels[i], 0);
	}
	if (run_transaction(schedule, &transaction, asked->each->period, dry_run, error))
		return -1;
	grant->changed = true;
	grant_set_start(grant, schedule, transaction.start);
	for (size_t i = 0; i < asked->count; i++)
		grant_add(grant, &asked->each[i], transaction.tasks[i].id,
			  &transaction.tasks[i].binding);
	return 0;
}

int claim_admit(const struct claim_request *request, bool dry_run, struct grant *grant,
		struct notes *notes, struct error *error)
{
	struct claim_tasks asked CLEANUP(claim_tasks_release) = { 0 };
	LOCKED_SCHEDULE(schedule);

	if (host_lock(&schedule, error) ||
	    claim_tasks_make(request, &schedule.platform, &asked, notes, error))
		return -1;
	if (!(schedule.state.settings & SSM_STATE_HAS_KEEP_LABEL))
		return refused(
			error,
			"the loaded ssm module is too old for claims; load the one that came with this tt-vmd");
	grant->slot_ns = schedule.platform.slot_ns;
	if (is_admitted(&schedule, &asked, grant))
		return 0;
	for_each_admitted(task, &schedule) {
		if (is_of_claim(task, request->id))
			return invalid(error, "claim: '%s' has other terms already; free it first",
				       request->id);
	}
	return admit_tasks(&schedule, &asked, dry_run, grant, error);
}

static int attach_task(const struct schedule *schedule, const struct admitted *task,
		       const struct program_label *label, const char *container,
		       struct error *error)
{
	pid_t tid = choice_is_searched_for(&label->choice) ? 0 : label->pid;
	struct ssm_ioc_binding binding = program_binding(label, tid);
	char *name AUTO_FREE = unique_name(schedule, container, label);

	/* A thread of the last run may still be on its way out. Unbinding it would clear the label. */
	if (task->info->binding.tid)
		return failed(
			error,
			"thread %d of the container's last run still has the slots of '%s'; try again when it has ended",
			task->info->binding.tid, task->info->name);
	if ((tid && failure_check_thread_in(schedule, tid, error)) ||
	    device_bind_and_rename(task->info->id, &binding, name, error))
		return -1;
	notice_publish(NOTICE_ADMITTED, name, NULL,
		       "the container of process %d has its claim's slots on core %u", label->pid,
		       task->jobs->core);
	return 0;
}

int claim_attach(const char *id, const char *name, pid_t pid, bool *changed, struct error *error)
{
	LOCKED_SCHEDULE(schedule);
	struct error left_to_the_next_round;
	struct program_label label;
	struct thread_status first;
	bool is_known = false;

	if (host_lock(&schedule, error) || check_unattached(&schedule, id, pid, error))
		return -1;
	if (thread_process(pid) != pid || !thread_read_status(pid, &first) || first.is_kernel)
		return invalid(error, "tid: %d is not the first thread of a program", pid);
	for_each_admitted(task, &schedule) {
		if (!read_label(task, id, &label))
			continue;
		is_known = true;
		if (label.pid == pid && label.started_ns == first.started_ns)
			continue;
		label.pid = pid;
		label.started_ns = first.started_ns;
		if (attach_task(&schedule, task, &label, name, error))
			return -1;
		*changed = true;
	}
	if (!is_known)
		return invalid(error, "claim: this host has no slots for '%s'", id);
	/* Before the answer, so that the container starts off the TT cores and no fork of it is missed. */
	if (!host_read_again(&schedule, &left_to_the_next_round))
		programs_look(&schedule);
	return 0;
}

int claim_free(const char *id, bool *changed, struct error *error)
{
	LOCKED_SCHEDULE(schedule);

	return host_lock(&schedule, error) ?: remove_tasks(&schedule, id, changed, error);
}

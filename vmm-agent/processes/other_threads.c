// SPDX-License-Identifier: GPL-2.0-only
/* Keeps a program's threads that have no slots off the TT cores, or says why it cannot. */
#include "processes/program.h"

#include <errno.h>
#include <stdlib.h>

#include "host/confinement.h"
#include "host/notices.h"

struct pass {
	bool has_others;
	bool has_moved;
	struct error trouble;
};

static bool is_about_to_be_bound(const struct program *program, pid_t tid)
{
	for_each_program_task(task, program) {
		if (task->admitted && task->candidate == tid)
			return true;
	}
	return false;
}

/* A thread that was killed leaves its task a moment before it can be moved. */
static bool is_on_its_way_out(const struct program *program, pid_t tid)
{
	for_each_program_task(task, program) {
		if (task->tid == tid)
			return errno == EBUSY;
	}
	return false;
}

static void confine_one(struct program *program, pid_t tid, const struct cpus *cores,
			struct pass *pass)
{
	struct cpus allowed = cpus_of_thread(tid), elsewhere = cpus_without(&allowed, cores);
	int outcome = cpus_overlap(&allowed, cores) ? confine_thread(tid, cores, NULL) : 0;

	if (outcome < 0 && !pass->trouble.status && !is_on_its_way_out(program, tid))
		confinement_explain("the program's", tid, cores, &pass->trouble);
	if (outcome <= 0)
		return;
	pass->has_moved = true;
	if (cpus_count(&elsewhere) || program->has_told_of_moving)
		return;
	program->has_told_of_moving = true;
	notice_publish(
		NOTICE_NOTED, program->tasks->name, NULL,
		"thread %d has no slots but was pinned to the TT cores, where it would starve; it and any others like it are moved to the host's own CPUs",
		tid);
}

static void make_pass(struct program *program, const struct schedule *schedule, struct pass *pass)
{
	PIDS(tids);

	*pass = (struct pass){ 0 };
	family_list_threads(&program->family, &tids);
	for (size_t i = 0; i < tids.count; i++) {
		if (schedule_find_thread(schedule, tids.each[i]))
			continue;
		pass->has_others = true;
		if (!is_about_to_be_bound(program, tids.each[i]))
			confine_one(program, tids.each[i], &schedule->platform.cores, pass);
	}
	if (tids.count == MAX_PROGRAM_THREADS && !pass->trouble.status)
		error_set(
			&pass->trouble, STATUS_FAILED,
			"the program has %d threads or more, and tt-vm neither finds those past that limit nor keeps them off the TT cores",
			MAX_PROGRAM_THREADS);
}

bool program_confine(struct program *program, const struct schedule *schedule)
{
	struct pass pass = { .has_moved = true };

	for (int i = 0; pass.has_moved && i < MAX_CONFINING_PASSES; i++)
		make_pass(program, schedule, &pass);
	if (pass.trouble.status && !program->warning)
		notice_publish(NOTICE_NOTED, program->tasks->name, NULL, "%s",
			       pass.trouble.message);
	free(program->warning);
	program->warning = pass.trouble.status ? copy_text(pass.trouble.message) : NULL;
	return pass.has_others;
}

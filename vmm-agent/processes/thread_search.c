// SPDX-License-Identifier: GPL-2.0-only
/* Finds the thread for each of a program's tasks: at first, and again whenever one has ended. */
#include "processes/program.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "device/failure.h"
#include "host/notices.h"
#include "host/tasks.h"

#define PATIENCE_NS (5 * NS_PER_SECOND)
/* For the rest of a process to follow its first thread. */
#define EXIT_NS NS_PER_SECOND

void program_task_has_thread(struct program *program, struct program_task *task, pid_t tid)
{
	bool is_first = task->label.choice.kind == CHOICE_FIRST_THREAD;

	if (task->tid != tid)
		family_give_roles(&program->family, thread_process(tid),
				  ROLE_VITAL | (is_first ? ROLE_MAIN : 0));
	task->tid = tid;
	task->idle_since_ns = 0;
	task->candidate = 0;
	task->is_told = false;
}

static int bind_thread(struct program *program, struct program_task *task, pid_t tid,
		       const struct schedule *schedule, struct error *error)
{
	struct ssm_ioc_binding binding = program_binding(&task->label, tid);

	if (failure_check_thread_in(schedule, tid, error) ||
	    device_bind(task->admitted->info->id, &binding, error))
		return -1;
	notice_publish(NOTICE_NOTED, task->name, NULL, "thread %d now has its slots", tid);
	program_task_has_thread(program, task, tid);
	return 0;
}

static bool may_get_a_thread(const struct program *program, const struct program_task *task,
			     u64 now_ns)
{
	const struct family *family = &program->family;

	if (task->label.choice.kind == CHOICE_FIRST_THREAD)
		return family_find_role(family, ROLE_MAIN) && family->count > 1 &&
		       proc_connector_is_heard() && now_ns - task->idle_since_ns < EXIT_NS;
	if (!choice_is_searched_for(&task->label.choice))
		return false;
	/* A helper that outlives the program does not keep its slots. */
	return task->tid ? family_find_role(family, ROLE_VITAL) != 0 : family->count > 0;
}

/* A container ends with its first process. The task then waits for the next one. */
static bool return_to_claim(const struct program *program, const struct program_task *task)
{
	struct program_label label = task->label;
	struct ssm_ioc_binding binding;
	struct error tried_again_at_the_next_sweep;

	for_each_member(member, &program->family) {
		if (member->pid == label.pid && !member->found_dead_ns)
			return false;
	}
	label.pid = 0;
	label.started_ns = 0;
	binding = program_binding(&label, 0);
	return !device_bind(task->admitted->info->id, &binding, &tried_again_at_the_next_sweep);
}

/* After a failure the task stays for now, since @heir may have just left an heir of its own. */
static bool hand_on(struct program *program, struct program_task *task, pid_t heir,
		    const struct schedule *schedule)
{
	struct thread_status status;
	struct error error;

	if (!bind_thread(program, task, heir, schedule, &error))
		return true;
	if (thread_read_status(heir, &status) && !status.is_exiting)
		notice_publish(
			NOTICE_NOTED, task->name, NULL,
			"its first process has ended, and its slots cannot pass to process %d: %s",
			heir, error.message);
	task->tid = heir;
	task->idle_since_ns = schedule->read_at_ns;
	program->due_ns = 0;
	return false;
}

bool program_end_or_hand_on(struct program *program, struct program_task *task,
			    const struct schedule *schedule)
{
	pid_t heir = family_find_role(&program->family, ROLE_MAIN);
	struct error error;

	if (*task->label.claim)
		return return_to_claim(program, task);
	if (task->label.choice.kind == CHOICE_FIRST_THREAD && heir && heir != task->tid)
		return hand_on(program, task, heir, schedule);
	if (may_get_a_thread(program, task, schedule->read_at_ns) ||
	    task_give_up(task->admitted, &error))
		return false;
	if (!task->tid && choice_is_searched_for(&task->label.choice))
		notice_publish(NOTICE_REMOVED, task->name, NULL,
			       "its program ended before the thread for it was found");
	return true;
}

void program_tell_of_loss(const struct program *program, const struct program_task *task)
{
	if (!task->tid || *task->label.claim || !program->family.count ||
	    thread_is_alive(task->tid))
		return;
	notice_publish(
		NOTICE_REMOVED, task->name, NULL,
		"its thread %d has ended, so its slots are free, and process %d runs on without any; %s",
		task->tid, program->family.members->pid,
		choice_is_searched_for(&task->label.choice) ?
			"give that process to 'tt-vm run --pid' if it needs them" :
			"with --thread NAME or --rt-threads N, the slots pass to a thread that takes over");
}

struct candidates {
	size_t count;
	struct candidate {
		pid_t tid; /* 0 once a task has taken it */
		struct thread_status status;
	} * each;
};

static void find_candidates(const struct family *family, const struct schedule *schedule,
			    struct candidates *candidates)
{
	PIDS(tids);

	family_list_threads(family, &tids);
	candidates->each = allocate(tids.count, sizeof(*candidates->each));
	for (size_t i = 0; i < tids.count; i++) {
		struct candidate *next = &candidates->each[candidates->count];

		next->tid = tids.each[i];
		candidates->count += !schedule_find_thread(schedule, next->tid) &&
				     thread_read_name_and_priority(next->tid, &next->status);
	}
}

static bool matches(const struct thread_choice *choice, const struct thread_status *status)
{
	if (choice->kind == CHOICE_NAME)
		return !fnmatch(choice->pattern, status->name, 0);
	if (choice->kind == CHOICE_IO)
		return text_starts_with(status->name, "vhost-") ||
		       (text_starts_with(status->name, "IO ") &&
			strcmp(status->name, "IO mon_iothread") != 0);
	return status->real_time_priority > 0;
}

/* Of those that match, the one with the highest real-time priority, and then the oldest. */
static pid_t take_best(struct candidates *candidates, const struct thread_choice *choice)
{
	struct candidate *best = NULL;
	pid_t tid;

	for (size_t i = 0; i < candidates->count; i++) {
		struct candidate *thread = &candidates->each[i];

		if (thread->tid && matches(choice, &thread->status) &&
		    (!best || thread->status.real_time_priority > best->status.real_time_priority))
			best = thread;
	}
	if (!best)
		return 0;
	tid = best->tid;
	best->tid = 0;
	return tid;
}

static void tell_once(struct program_task *task, const char *reason)
{
	if (!task->is_told)
		notice_publish(NOTICE_NOTED, task->name, NULL, "its slots are unused: %s", reason);
	task->is_told = true;
}

/* A new thread has its creator's name at first, and some only try a priority out. */
static bool is_settled(const struct program *program, const struct program_task *task, u64 now_ns)
{
	return now_ns - task->candidate_since_ns >= SOONEST_LOOK_NS ||
	       (task->label.choice.kind == CHOICE_NAME &&
		pids_has(&program->family.renamed, task->candidate));
}

/* Linux tells of names but not of priorities. A search that has gone on for long is made less often. */
static u64 next_search_ns(const struct program *program, const struct program_task *task,
			  u64 now_ns)
{
	u64 quiet_ns = now_ns - ssm_min(ssm_max(task->idle_since_ns, program->stirred_ns), now_ns);

	if (task->label.choice.kind == CHOICE_NAME && proc_connector_is_heard())
		return NS_PER_SECOND;
	return ssm_max(quiet_ns / 10, SOONEST_LOOK_NS);
}

static u64 search(struct program *program, struct program_task *task, pid_t tid,
		  const struct schedule *schedule)
{
	u64 now_ns = schedule->read_at_ns;
	struct error error;

	/* One that has been killed leaves its task before it ends. */
	if (tid && tid == task->tid && now_ns - task->idle_since_ns < EXIT_NS)
		return EXIT_NS / 4;
	if (tid != task->candidate)
		task->candidate_since_ns = now_ns;
	task->candidate = tid;
	if (tid && !is_settled(program, task, now_ns))
		return SOONEST_LOOK_NS;
	if (tid) {
		if (!bind_thread(program, task, tid, schedule, &error))
			return SSM_NEVER;
		/* Not at once, since a thread that has just been killed is refused too. */
		if (task->unbindable == tid)
			tell_once(task, error.message);
		task->unbindable = tid;
		task->candidate = 0;
		return NS_PER_SECOND / 2;
	}
	if (now_ns - task->idle_since_ns >= PATIENCE_NS) {
		char *awaited AUTO_FREE = program_awaited_thread(&task->admitted->info->binding);
		char *reason AUTO_FREE = format_text("it still waits for %s", awaited);

		tell_once(task, reason);
	}
	return next_search_ns(program, task, now_ns);
}

u64 program_search(struct program *program, const struct schedule *schedule, bool *has_bound)
{
	struct candidates candidates = { 0 };
	u64 next_ns = SSM_NEVER;

	for_each_program_task(task, program) {
		u64 again_ns = EXIT_NS / 4;

		if (!task->admitted || !task->idle_since_ns)
			continue;
		if (choice_is_searched_for(&task->label.choice)) {
			if (!candidates.each)
				find_candidates(&program->family, schedule, &candidates);
			again_ns = search(program, task,
					  take_best(&candidates, &task->label.choice), schedule);
		}
		*has_bound |= !task->idle_since_ns;
		next_ns = ssm_min(next_ns, again_ns);
	}
	free(candidates.each);
	pids_release(&program->family.renamed);
	return next_ns;
}

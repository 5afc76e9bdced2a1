// SPDX-License-Identifier: GPL-2.0-only
#include "processes/programs.h"

#include <stdlib.h>
#include <string.h>

#include "base/lock.h"
#include "host/host.h"
#include "processes/program.h"

/* A program that exits takes a moment to end all its processes. */
#define FAREWELL_NS (NS_PER_SECOND / 2)
/* So that a storm of forks keeps nobody waiting. More than the socket holds. */
#define MOST_NEWS_AT_ONCE 16384

/* Taken after the host's lock. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, program) programs;

int programs_open_news(void)
{
	LOCK_IN_SCOPE(&lock);

	return proc_connector_open();
}

static void hear_news(void)
{
	struct process_news news;
	struct program *program;

	for (int i = 0; i < MOST_NEWS_AT_ONCE && proc_connector_read(&news); i++) {
		LIST_FOREACH(program, &programs, link) {
			if (!family_hear(&program->family, &news))
				continue;
			program->due_ns = 0;
			if (news.change != THREAD_EXITED)
				program->stirred_ns = clock_ns(CLOCK_BOOTTIME);
		}
	}
}

static bool any_look_is_due(void)
{
	struct program *program;

	LIST_FOREACH(program, &programs, link) {
		if (!program->due_ns)
			return true;
	}
	return false;
}

bool programs_hear_news(void)
{
	LOCK_IN_SCOPE(&lock);

	hear_news();
	return any_look_is_due();
}

static struct program *find_program(const struct program_label *label)
{
	struct program *program;

	LIST_FOREACH(program, &programs, link) {
		if (program->family.pid == label->pid &&
		    program->family.started_ns == label->started_ns)
			break;
	}
	return program;
}

static struct program *find_or_add_program(const struct program_label *label)
{
	struct program *program = find_program(label);

	if (program)
		return program;
	/* Before /proc is read, so that nothing falls between the two. */
	proc_connector_listen(true);
	hear_news();
	program = allocate(1, sizeof(*program));
	family_init(&program->family, label->pid, label->started_ns);
	program->stirred_ns = clock_ns(CLOCK_BOOTTIME);
	LIST_INSERT_HEAD(&programs, program, link);
	return program;
}

static struct program_task *find_or_add_task(struct program *program, const char *name)
{
	struct program_task *added;

	for_each_program_task(task, program) {
		if (!task->ended_ns && !strcmp(task->name, name))
			return task;
	}
	program->tasks = grow(program->tasks, program->nr_tasks, sizeof(*added));
	added = &program->tasks[program->nr_tasks++];
	*added = (struct program_task){ .name = copy_text(name) };
	program->due_ns = 0;
	return added;
}

static bool is_of_program(const struct admitted *admitted, struct program_label *label)
{
	return admitted_recurs(admitted) && program_label_read(&admitted->info->binding, label) &&
	       label->pid;
}

static void follow_task(const struct admitted *admitted, const struct program_label *label,
			u64 now_ns)
{
	struct program *program = find_or_add_program(label);
	struct program_task *task = find_or_add_task(program, admitted->info->name);

	task->label = *label;
	task->admitted = admitted;
	if (admitted->info->binding.tid) {
		program_task_has_thread(program, task, admitted->info->binding.tid);
	} else if (!task->idle_since_ns) {
		task->idle_since_ns = now_ns;
		program->due_ns = 0;
	}
}

/* Points each program's tasks at those of @schedule. */
static void follow_schedule(const struct schedule *schedule)
{
	struct program_label label;
	struct program *program;

	LIST_FOREACH(program, &programs, link) {
		for_each_program_task(task, program)
			task->admitted = NULL;
	}
	for_each_admitted(admitted, schedule) {
		if (is_of_program(admitted, &label))
			follow_task(admitted, &label, schedule->read_at_ns);
	}
	LIST_FOREACH(program, &programs, link) {
		for_each_program_task(task, program) {
			if (task->admitted || task->ended_ns)
				continue;
			task->ended_ns = schedule->read_at_ns;
			program->due_ns = 0;
		}
	}
}

static void look_again_within(struct program *program, u64 now_ns, u64 delay_ns)
{
	if (delay_ns != SSM_NEVER)
		program->due_ns =
			ssm_min(program->due_ns, now_ns + ssm_min(delay_ns, NS_PER_SECOND));
}

static void update_family(struct program *program)
{
	family_find_dead(&program->family);
	hear_news();
	if (family_drop_dead(&program->family))
		look_again_within(program, clock_ns(CLOCK_BOOTTIME), NS_PER_SECOND / 4);
}

static bool sweep_program(struct program *program, const struct schedule *schedule)
{
	bool is_updated = false, changed = false;

	for_each_program_task(task, program) {
		if (!task->admitted || task->admitted->info->binding.tid)
			continue;
		if (!is_updated)
			update_family(program);
		is_updated = true;
		changed |= program_end_or_hand_on(program, task, schedule);
	}
	return changed;
}

bool programs_sweep(const struct schedule *schedule, bool *look_is_due)
{
	LOCK_IN_SCOPE(&lock);
	struct program *program;
	bool changed = false;

	follow_schedule(schedule);
	/* Or a process that died before its fork was heard of would seem to be alive. */
	if (!LIST_EMPTY(&programs))
		hear_news();
	LIST_FOREACH(program, &programs, link)
		changed |= sweep_program(program, schedule);
	*look_is_due = any_look_is_due();
	return changed;
}

/* Returns how soon the next of those that have ended is to be forgotten. */
static u64 forget_ended_tasks(struct program *program, u64 now_ns)
{
	u64 next_ns = SSM_NEVER;
	size_t kept = 0;

	for_each_program_task(task, program) {
		if (task->ended_ns &&
		    (!program->family.count || now_ns - task->ended_ns >= FAREWELL_NS)) {
			program_tell_of_loss(program, task);
			free(task->name);
			continue;
		}
		if (task->ended_ns)
			next_ns = FAREWELL_NS;
		program->tasks[kept++] = *task;
	}
	program->nr_tasks = kept;
	return next_ns;
}

static void forget_program(struct program *program)
{
	LIST_REMOVE(program, link);
	family_release(&program->family);
	free(program->tasks);
	free(program->warning);
	free(program);
	if (LIST_EMPTY(&programs))
		proc_connector_listen(false);
}

static bool has_live_task(const struct program *program)
{
	for_each_program_task(task, program) {
		if (task->admitted)
			return true;
	}
	return false;
}

static void look_at(struct program *program, struct schedule *locked)
{
	u64 now_ns = locked->read_at_ns;
	bool has_bound = false;
	struct error error;

	program->due_ns = SSM_NEVER;
	update_family(program);
	look_again_within(program, now_ns, forget_ended_tasks(program, now_ns));
	look_again_within(program, now_ns, program_search(program, locked, &has_bound));
	if (has_bound) {
		/* If this fails the schedule is empty, and so has no thread to move. */
		host_read_again(locked, &error);
		follow_schedule(locked);
	}
	/* Linux does not tell of a change of affinity, but most come soon after a thread's start. */
	if (has_live_task(program) && program_confine(program, locked))
		look_again_within(program, now_ns,
				  ssm_max(now_ns - ssm_min(program->stirred_ns, now_ns),
					  SOONEST_LOOK_NS));
	if (!proc_connector_is_heard())
		look_again_within(program, now_ns, NS_PER_SECOND);
}

u64 programs_look(struct schedule *locked)
{
	LOCK_IN_SCOPE(&lock);
	u64 now_ns = locked->read_at_ns, due_ns = SSM_NEVER;
	struct program *program, *next;

	follow_schedule(locked);
	for (program = LIST_FIRST(&programs); program; program = next) {
		bool is_quiet = now_ns > program->stirred_ns + NS_PER_SECOND;

		/* Those that are nearly due come along, so that the looks of many fall together. */
		if (program->due_ns <= now_ns + (is_quiet ? NS_PER_SECOND / 4 : 0))
			look_at(program, locked);
		next = LIST_NEXT(program, link);
		if (!program->nr_tasks)
			forget_program(program);
	}
	LIST_FOREACH(program, &programs, link)
		due_ns = ssm_min(due_ns, program->due_ns);
	return due_ns - ssm_min(now_ns, due_ns);
}

bool programs_want_look(const struct schedule *schedule)
{
	LOCK_IN_SCOPE(&lock);
	size_t nr_labelled = 0, nr_followed = 0;
	struct program_label label;
	struct program *program;

	for_each_admitted(admitted, schedule) {
		if (!is_of_program(admitted, &label))
			continue;
		if (!admitted->info->binding.tid)
			return true;
		nr_labelled++;
	}
	LIST_FOREACH(program, &programs, link) {
		if (program->due_ns != SSM_NEVER)
			return true;
		nr_followed += program->nr_tasks;
	}
	return nr_labelled != nr_followed;
}

char *programs_warning(const struct ssm_ioc_binding *binding)
{
	LOCK_IN_SCOPE(&lock);
	struct program_label label;
	struct program *program = program_label_read(binding, &label) ? find_program(&label) : NULL;

	return program && program->warning ? copy_text(program->warning) : NULL;
}

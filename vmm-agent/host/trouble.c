// SPDX-License-Identifier: GPL-2.0-only
#include "host/trouble.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/lock.h"

#define RECENT_NS (60 * NS_PER_SECOND)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct memory {
	u32 id;
	u32 period;
	struct ssm_job_spec job;
	u64 at_ns;
	enum trouble trouble;
	char *reason;
} * memories;
static size_t nr_memories;

static bool is_recent(u64 at_ns)
{
	return at_ns && clock_ns(CLOCK_MONOTONIC) < at_ns + RECENT_NS;
}

static struct memory *find(u32 id)
{
	for (size_t i = 0; i < nr_memories; i++) {
		if (memories[i].id == id)
			return &memories[i];
	}
	return NULL;
}

static struct memory *find_room(void)
{
	for (size_t i = 0; i < nr_memories; i++) {
		if (!is_recent(memories[i].at_ns))
			return &memories[i];
	}
	memories = grow(memories, nr_memories, sizeof(*memories));
	memories[nr_memories] = (struct memory){ 0 };
	return &memories[nr_memories++];
}

void trouble_remember(const struct admitted *task, enum trouble trouble, const char *reason)
{
	LOCK_IN_SCOPE(&lock);
	struct memory *memory;

	if (!task->info->nr_jobs)
		return;
	memory = find(task->info->id) ?: find_room();
	free(memory->reason);
	*memory = (struct memory){ task->info->id, task->info->period,
				   *task->jobs,	   clock_ns(CLOCK_MONOTONIC),
				   trouble,	   copy_text(reason) };
}

/* The kernel's account is never behind, and outlasts the agent. */
static enum trouble trouble_in_account(const struct admitted *task)
{
	const struct ssm_ioc_account *account = task->account;

	if (!account || !(account->overdue_ns || is_recent(account->last_trouble_ns)))
		return NO_TROUBLE;
	return task->info->flags & SSM_TASK_EVENT ? TROUBLE_LATE : TROUBLE_DISTURBED;
}

enum trouble trouble_of(const struct admitted *task, char **reason)
{
	LOCK_IN_SCOPE(&lock);
	const struct memory *memory = find(task->info->id);
	enum trouble trouble = trouble_in_account(task);

	if (!task->info->binding.tid || !task->info->nr_jobs)
		return NO_TROUBLE;
	if (memory && is_recent(memory->at_ns) && memory->trouble >= trouble &&
	    memory->period == task->info->period &&
	    !memcmp(&memory->job, task->jobs, sizeof(memory->job))) {
		*reason = copy_text(memory->reason);
		return memory->trouble;
	}
	if (trouble)
		*reason = format_text(
			"%s; 'tt-vm events --since 1h' says why",
			trouble == TROUBLE_DISTURBED ? "a period has fallen short" :
			task->account->overdue_ns    ? "it is still awake, past its deadline" :
						       "an answer has come late");
	return trouble;
}

const char *trouble_name(enum trouble trouble)
{
	return trouble == TROUBLE_LATE ? "late" : "disturbed";
}

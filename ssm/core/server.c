// SPDX-License-Identifier: GPL-2.0-only
/*
 * Event-triggered jobs at run time. Each has a server, which keeps its tokens and puts it in the
 * queue while its task is awake. Admission has allowed for every pattern of waking, so nothing is
 * tested here.
 */
#include "internal.h"

void ssm_task_init(struct ssm_task *task)
{
	*task = (struct ssm_task){ 0 };
	ssm_lock_init(&task->lock);
}

bool ssm_server_create(struct ssm_live_job *live)
{
	struct ssm_task *task = live->task;
	unsigned long flags;

	live->server = ssm_alloc(1, sizeof(*live->server));
	if (!live->server)
		return false;
	flags = ssm_lock(&task->lock);
	live->server->awake = task->awake;
	live->server->next = task->served;
	task->served = live;
	ssm_unlock(&task->lock, flags);
	live->core->nr_servers++;
	return true;
}

/* No wake-up reaches it after this. */
void ssm_server_detach(struct ssm_live_job *live)
{
	struct ssm_task *task = live->task;
	unsigned long flags = ssm_lock(&task->lock);
	struct ssm_live_job **link = &task->served;

	while (*link != live)
		link = &(*link)->server->next;
	*link = live->server->next;
	ssm_unlock(&task->lock, flags);
	live->core->nr_servers--;
}

/* Returns the slot of the release. */
static u64 release_tokens(struct ssm_live_job *live, u64 slot)
{
	struct ssm_tokens *tokens = &live->server->tokens;

	ssm_tokens_hold_until(tokens, slot);
	if (!tokens->nr_lots || tokens->lots->ready >= live->job.until)
		return SSM_NEVER;
	live->job.release = tokens->lots->ready;
	live->job.due = live->job.release + live->demand.deadline;
	live->job.remaining = tokens->lots->count;
	ssm_job_enter(live);
	return live->job.release;
}

/* Within an edit. The job has just been set to its first release. */
void ssm_server_start(struct ssm_live_job *live)
{
	struct ssm_server *server = live->server;

	server->first_release = live->job.release;
	ssm_tokens_fill(&server->tokens, live->demand.budget, server->first_release);
	live->job.remaining = 0;
	if (server->awake)
		release_tokens(live, server->first_release);
}

bool ssm_server_may_wake(const struct ssm_live_job *live)
{
	const struct ssm_server *server = live->server;

	ssm_assert_held(&live->core->lock);
	return !server->awake && server->tokens.nr_lots &&
	       ssm_max(server->tokens.lots->ready, live->core->now) < live->job.until;
}

/* The tokens as they stand, without regard to the job. One that has left the queue has ended. */
void ssm_server_settle(const struct ssm_live_job *live, struct ssm_tokens *tokens)
{
	if (live->job.remaining)
		ssm_tokens_settle(tokens, live->demand.period,
				  (struct ssm_lot){ live->job.release, live->job.remaining });
	else if (live->server->awake)
		tokens->nr_lots = 0;
}

static void note_empty_wake_up(struct ssm_live_job *live)
{
	struct ssm_running *running = &live->core->running;

	/* What is left of its own slot may be enough. */
	if (running->job == live)
		running->exhausts = true;
	else if (live->core->now > live->server->first_release)
		ssm_counter_add(&live->task->exhaustions, 1);
}

/* Within an edit. Returns true if budget is released at @boundary. */
static bool enter_queue(struct ssm_live_job *live, u64 boundary)
{
	struct ssm_core *core = live->core;
	u64 release;

	ssm_save_for_snapshot(live);
	live->server->awake = true;
	release = release_tokens(live, boundary);
	if (release > boundary && release != SSM_NEVER)
		note_empty_wake_up(live);
	if (release == SSM_NEVER && live->job.until != SSM_NEVER && core->ssm->notify)
		core->ssm->notify(SSM_EVENT_ENDED, live->task, core->cpu, core->now - 1);
	return release == boundary;
}

void ssm_finish_wake_up(struct ssm_core *core)
{
	struct ssm_live_job *live = core->woken;

	core->woken = NULL;
	ssm_open_queue(core, core->woken_before);
	enter_queue(live, core->woken_before);
	/* The core has been told to ask again. */
	ssm_close_queue(core);
}

/* A turn that was handed out as decided is not counted yet, and nothing has been decided since. */
static bool turn_is_idle(const struct ssm_core *core)
{
	return !(core->taken > core->now ? core->next_task : core->running.task);
}

/*
 * On an idle core the thread can start at once, and should not wait for the decisions to be made
 * anew. So its wake-up is only noted. Whoever next takes the lock finishes it before anything
 * else, as of the slot in which it came, so the result is the same.
 */
static bool note_wake_up(struct ssm_live_job *live, u64 boundary)
{
	const struct ssm_tokens *tokens = &live->server->tokens;
	struct ssm_core *core = live->core;

	if (!turn_is_idle(core) || boundary > core->until || boundary >= live->job.until ||
	    !tokens->nr_lots || tokens->lots->ready > boundary)
		return false;
	core->woken = live;
	core->woken_before = boundary;
	core->next_until = 0;
	ssm_write_once(core->is_ahead, false);
	if (boundary < core->until && core->ssm->turn_cut_short)
		core->ssm->turn_cut_short(core->cpu);
	return true;
}

static bool wake(struct ssm_live_job *live)
{
	struct ssm_core *core = live->core;
	unsigned long flags = ssm_lock_core(core);
	u64 boundary = ssm_max(ssm_max(core->now, core->taken), ssm_next_slot(core->ssm));
	bool has_budget;

	if (note_wake_up(live, boundary)) {
		ssm_unlock_core(core, flags);
		return true;
	}
	ssm_open_queue(core, boundary);
	has_budget = enter_queue(live, boundary);
	ssm_end_edit(core, flags);
	return has_budget;
}

/*
 * Time in slots that were not its own is paid for in whole tokens. Only a wake-up that used fewer
 * tokens than its own work rounds up to ever pays, so this never eats into the promise.
 */
static void pay_for_early_starts(struct ssm_live_job *live, const struct ssm_run_time *ran)
{
	struct ssm_server *server = live->server;
	struct ssm_tokens *tokens = &server->tokens;
	u64 given = ssm_counter_read(&live->task->slots_given), now = live->core->now;
	s64 slot = (s64)ran->slot_length;

	server->debt += (s64)ran->since_sleep - (s64)(given - server->given_by_last_sleep) * slot;
	server->given_by_last_sleep = given;
	if (server->debt >= slot && tokens->nr_lots && tokens->lots->ready <= now) {
		ssm_tokens_postpone_one(tokens, ssm_min(tokens->lots->ready + live->demand.period,
							now + live->demand.period - 1));
		server->debt -= slot;
	}
	/* Its credit is for what is left of this slot. */
	if (server->debt < -slot || server->debt >= slot)
		server->debt = server->debt < 0 ? -slot : slot - 1;
}

static void fall_asleep(struct ssm_live_job *live, const struct ssm_run_time *ran)
{
	struct ssm_core *core = live->core;
	unsigned long flags = ssm_begin_edit(core);

	ssm_save_for_snapshot(live);
	ssm_server_settle(live, &live->server->tokens);
	ssm_job_leave(live);
	live->server->awake = false;
	if (ran)
		pay_for_early_starts(live, ran);
	/* It keeps the present slot, which is now the last of its release. */
	if (core->running.job == live)
		core->running = (struct ssm_running){ .task = live->task, .job = live };
	ssm_end_edit(core, flags);
}

bool ssm_wake(struct ssm_task *task)
{
	unsigned long flags = ssm_lock(&task->lock);
	bool has_budget = false;

	for (struct ssm_live_job *live = task->served; live && !task->awake;
	     live = live->server->next)
		has_budget |= wake(live);
	task->awake = true;
	ssm_unlock(&task->lock, flags);
	return has_budget;
}

void ssm_sleep(struct ssm_task *task, const struct ssm_run_time *ran)
{
	unsigned long flags = ssm_lock(&task->lock);

	for (struct ssm_live_job *live = task->served; live && task->awake;
	     live = live->server->next)
		fall_asleep(live, ran);
	task->awake = false;
	ssm_unlock(&task->lock, flags);
}

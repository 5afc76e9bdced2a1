// SPDX-License-Identifier: GPL-2.0-only
/*
 * Event-triggered jobs at run time. Each has a server, which keeps its tokens and puts it in the
 * queue while its task is awake. Admission has allowed for every pattern of waking, so nothing is
 * tested here.
 *
 * A task that sleeps until an alarm goes back into the queue at once, to be released then. That
 * wake-up so costs the task that has the core nothing, unless it is to pre-empt it.
 */
#include "internal.h"

void ssm_task_init(struct ssm_task *task)
{
	*task = (struct ssm_task){ 0 };
	ssm_lock_init(&task->lock);
}

/* Returns false without memory. */
bool ssm_server_make_room(struct ssm_live_job *live, u32 budget)
{
	struct ssm_tokens *tokens = &live->server->tokens;
	u32 room = ssm_tokens_room(budget, ssm_least_charge(live->core->ssm));
	struct ssm_kept_lot *ring;
	unsigned long flags;

	if (room <= tokens->room)
		return true;
	ring = ssm_alloc(room, sizeof(*ring));
	if (!ring)
		return false;
	flags = ssm_lock_core(live->core);
	ring = ssm_tokens_move(tokens, ring, room);
	ssm_unlock_core(live->core, flags);
	ssm_free(ring);
	return true;
}

bool ssm_server_create(struct ssm_live_job *live)
{
	struct ssm_task *task = live->task;
	unsigned long flags;

	live->server = ssm_alloc(1, sizeof(*live->server));
	if (!live->server)
		return false;
	flags = ssm_lock(&task->lock);
	live->server->awake = task->awake || task->alarm;
	live->server->wake_slot = task->alarm;
	live->server->next = task->served;
	task->served = live;
	ssm_unlock(&task->lock, flags);
	ssm_write_once(live->core->nr_servers, live->core->nr_servers + 1);
	return ssm_server_make_room(live, live->demand.budget);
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
	ssm_write_once(live->core->nr_servers, live->core->nr_servers - 1);
}

/* Returns the slot of the release. */
static u64 release_tokens(struct ssm_live_job *live, u64 slot)
{
	struct ssm_tokens *tokens = &live->server->tokens;
	struct ssm_lot lot;

	if (!ssm_has_tokens(tokens))
		return SSM_NEVER;
	lot = ssm_tokens_release(tokens, slot);
	if (lot.ready >= live->job.until)
		return SSM_NEVER;
	live->job.release = lot.ready;
	live->job.due = lot.ready + live->demand.deadline;
	live->job.remaining = lot.count;
	ssm_job_enter(live);
	return lot.ready;
}

/* Within an edit. The job has just been set to its first release. */
void ssm_server_start(struct ssm_live_job *live)
{
	struct ssm_server *server = live->server;

	server->first_release = live->job.release;
	ssm_tokens_fill(&server->tokens, live->demand.budget, server->first_release);
	live->job.remaining = 0;
	if (server->awake)
		release_tokens(live, ssm_max(server->first_release, server->wake_slot));
}

bool ssm_server_may_wake(const struct ssm_live_job *live)
{
	const struct ssm_server *server = live->server;
	u64 now = live->core->now;

	ssm_assert_held(&live->core->lock);
	return (!server->awake || server->wake_slot > now) &&
	       ssm_max(ssm_tokens_first_ready(&server->tokens), now) < live->job.until;
}

/* Within an edit. Takes the job out of the queue, and charges it at least @least if released. */
static void withdraw(struct ssm_live_job *live, u32 least)
{
	struct ssm_tokens *tokens = &live->server->tokens;
	struct ssm_running *running = &live->core->running;
	u32 period = live->demand.period;

	ssm_save_for_snapshot(live);
	if (live->job.remaining && live->job.release <= live->core->now) {
		u32 released = ssm_tokens_peek(tokens, period, 0).count;
		u32 used = (u32)ssm_max(released - live->job.remaining, ssm_min(least, released));

		if (used)
			ssm_tokens_spend(tokens, used, live->job.release + period, least);
	}
	ssm_job_leave(live);
	/* It keeps the present slot, which is now the last of its release. */
	if (running->job == live)
		*running = (struct ssm_running){ .task = live->task, .job = live };
}

/*
 * Goes over to @demand, on the same core, with the tokens that it has used still spent. Further
 * ones come a period from now. Work that is released stays due, no later than either allows.
 */
void ssm_server_adapt(struct ssm_live_job *live, const struct ssm_demand *demand)
{
	struct ssm_server *server = live->server;
	struct ssm_core *core = live->core;
	unsigned long flags = ssm_begin_edit(core);
	u64 from = ssm_adapted_release(&live->job, demand, core->now);

	withdraw(live, 0);
	ssm_tokens_resize(&server->tokens, demand->budget, from + demand->period);
	live->demand = *demand;
	live->job.period = demand->period;
	live->job.budget = demand->budget;
	core->has_backlog = true;
	if (server->awake)
		release_tokens(live, ssm_max(from, server->wake_slot));
	ssm_end_edit(core, flags);
}

static void note_empty_wake_up(struct ssm_live_job *live)
{
	struct ssm_running *running = &live->core->running;

	/* What is left of its own slot may be enough. */
	if (running->job == live && !live->core->ssm->dispatch)
		running->exhausts = true;
	else if (live->core->now > live->server->first_release)
		ssm_counter_add(&live->task->exhaustions, 1);
}

/* Within an edit. Returns the slot at which budget is released. */
static u64 enter_queue(struct ssm_live_job *live, u64 wake_slot)
{
	live->server->awake = true;
	live->server->wake_slot = wake_slot;
	return release_tokens(live, wake_slot);
}

static bool wake_now(struct ssm_live_job *live, u64 boundary)
{
	struct ssm_core *core = live->core;
	u64 release;

	ssm_open_queue(core, boundary);
	ssm_save_for_snapshot(live);
	ssm_job_leave(live);
	release = enter_queue(live, boundary);
	if (release > boundary && release != SSM_NEVER)
		note_empty_wake_up(live);
	if (release == SSM_NEVER && live->job.until != SSM_NEVER)
		ssm_notify(core, SSM_NOTICE_ENDED, live->task, 0);
	ssm_close_queue(core);
	return release == boundary;
}

static bool wake(struct ssm_live_job *live)
{
	struct ssm_server *server = live->server;
	struct ssm_core *core = live->core;
	unsigned long flags = ssm_lock_core(core);
	u64 boundary = ssm_max(core->now, core->taken);
	bool has_budget = !server->alarm_finds_none;

	if (!server->awake || server->wake_slot > boundary)
		boundary = ssm_max(boundary, ssm_next_slot(core->ssm));
	if (!server->awake || server->wake_slot > boundary)
		has_budget = wake_now(live, boundary);
	else if (!has_budget)
		ssm_counter_add(&live->task->exhaustions, 1);
	ssm_unlock_core(core, flags);
	return has_budget;
}

/*
 * Time in slots that were not its own is paid for in whole tokens. Only a wake-up that used fewer
 * tokens than its own work rounds up to ever pays, so this never eats into the promise.
 */
static void pay_for_early_starts(struct ssm_live_job *live, u64 ran_ns)
{
	struct ssm_server *server = live->server;
	u64 given = ssm_counter_read(&live->task->slots_given), now = live->core->now;
	s64 slot = (s64)live->core->ssm->slot_ns;

	server->unpaid_ns += (s64)ran_ns - (s64)(given - server->given_by_last_sleep) * slot;
	server->given_by_last_sleep = given;
	if (server->unpaid_ns >= slot && ssm_tokens_first_ready(&server->tokens) <= now) {
		ssm_tokens_release(&server->tokens, now - 1);
		ssm_tokens_spend(&server->tokens, 1, now - 1 + live->demand.period, 0);
		server->unpaid_ns -= slot;
	}
	/* Its credit is for what is left of this slot. */
	if (server->unpaid_ns < -slot || server->unpaid_ns >= slot)
		server->unpaid_ns = server->unpaid_ns < 0 ? -slot : slot - 1;
}

static void fall_asleep(struct ssm_live_job *live, u64 ran_ns, u64 alarm)
{
	struct ssm_server *server = live->server;
	struct ssm_core *core = live->core;
	unsigned long flags = ssm_begin_edit(core);

	withdraw(live, ssm_least_charge(core->ssm));
	server->awake = false;
	server->alarm_finds_none = false;
	if (core->ssm->starts_early)
		pay_for_early_starts(live, ran_ns);
	if (alarm) {
		u64 wake_slot = ssm_max(alarm, core->now), release = enter_queue(live, wake_slot);

		server->alarm_finds_none = release > wake_slot && release != SSM_NEVER &&
					   wake_slot > server->first_release;
	}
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
	task->alarm = 0;
	ssm_unlock(&task->lock, flags);
	return has_budget;
}

void ssm_sleep_until(struct ssm_task *task, u64 ran_ns, u64 alarm)
{
	unsigned long flags = ssm_lock(&task->lock);

	for (struct ssm_live_job *live = task->served;
	     live && (task->awake || task->alarm != alarm); live = live->server->next)
		fall_asleep(live, ran_ns, alarm);
	task->awake = false;
	task->alarm = alarm;
	ssm_unlock(&task->lock, flags);
}

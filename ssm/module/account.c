// SPDX-License-Identifier: GPL-2.0-only
/*
 * Holds what a task gets against its promise: the periods that fell short, and the answers that
 * came late. Nothing here wakes the agent, since that would interrupt the core.
 */
#include <linux/uaccess.h>

#include "witness.h"

/* A period is short once it has lost this part of its budget, beyond what each turn may lose. */
#define TOLERATED_PART 20
#define DISPATCHES_PER_TURN 2
/* Until its first sleep a thread is starting up and answers no event, for this long at most. */
#define START_UP_NS NSEC_PER_SEC

void ssm_account_init(struct ssm_account *account)
{
	raw_spin_lock_init(&account->lock);
	account->opened_ns = ktime_get_ns();
}

void ssm_account_set_terms(struct ssm_host_task *task, const struct ssm_task_spec *spec)
{
	struct ssm_account *account = &task->account;
	unsigned long flags;

	raw_spin_lock_irqsave(&account->lock, flags);
	account->shown.last_trouble_ns = 0;
	account->tally = (typeof(account->tally)){ 0 };
	account->period = spec->period;
	account->fraction = spec->fraction;
	account->on_event = spec->on_event;
	account->job = spec->jobs[0];
	for (u32 i = 1; i < spec->nr_jobs; i++)
		account->job.budget += spec->jobs[i].budget;
	WRITE_ONCE(account->tolerance_ns,
		   div_u64(account->job.budget * ssm_settings.slot_ns, TOLERATED_PART) +
			   DISPATCHES_PER_TURN * ssm_settings.dispatch_ns);
	raw_spin_unlock_irqrestore(&account->lock, flags);
}

static void observe(struct ssm_ioc_histogram *histogram, u64 ns)
{
	u32 bucket = ns ? fls64(div_u64(ns - 1, SSM_FIRST_BUCKET_NS)) : 0;

	histogram->counts[min_t(u32, bucket, SSM_BUCKETS - 1)]++;
	histogram->sum_ns += ns;
}

/* Slots that were missed in a row count as one turn, once it is clear that no more follow. */
static void observe_stall(struct ssm_account *account)
{
	if (account->stall_ns)
		observe(&account->shown.lateness, account->stall_ns);
	account->stall_ns = 0;
}

/* Begins a new tally if @slot is in a later period. A job that comes once has one period. */
static void go_to_period(struct ssm_account *account, u64 slot)
{
	if (slot < account->tally.end)
		return;
	account->tally = (typeof(account->tally)){ .end = SSM_NEVER };
	if (account->period)
		account->tally.end = ssm_period_start(
			account->period, account->fraction,
			ssm_periods_before(account->period, account->fraction, slot + 1));
}

static void fall_short(struct ssm_host_task *task)
{
	struct ssm_account *account = &task->account;

	if (account->tally.is_short || account->on_event)
		return;
	account->tally.is_short = true;
	account->shown.short_periods++;
	account->shown.news.short_periods++;
	account->shown.last_trouble_ns = ktime_get_ns();
}

/* Charges its latest turn's period with what that turn has lost, unless it is next to nothing. */
static u64 tally_losses(struct ssm_host_task *task)
{
	struct ssm_account *account = &task->account;
	u64 before_ns = READ_ONCE(account->lost_before_turn);
	u64 lost_ns = max(ssm_lost_ns(task), before_ns);

	lockdep_assert_held(&account->lock);
	if (lost_ns - before_ns <= SSM_FIRST_BUCKET_NS || !account->job.budget)
		return lost_ns - before_ns;
	go_to_period(account, READ_ONCE(account->turn_start));
	if (account->tally.lost_ns && account->tallied_ns <= before_ns)
		account->tally.excused_ns += DISPATCHES_PER_TURN * ssm_settings.dispatch_ns;
	account->tally.lost_ns += lost_ns - max(account->tallied_ns, before_ns);
	account->tallied_ns = lost_ns;
	if (account->tally.lost_ns > account->tolerance_ns + account->tally.excused_ns)
		fall_short(task);
	return lost_ns - before_ns;
}

/*
 * A dispatcher does not time a switch that it has asked for, and so misses the wait for a thread
 * that cannot be pre-empted. Since it counts other waits, this one only sets a least value.
 */
void ssm_account_wait(struct ssm_host_task *task, u64 ns)
{
	struct ssm_account *account = &task->account;

	raw_spin_lock(&account->lock);
	WRITE_ONCE(account->least_lost_ns,
		   max(account->least_lost_ns, READ_ONCE(account->lost_before_turn)) + ns);
	raw_spin_unlock(&account->lock);
}

/* Only once the wait is over, when the dispatcher has counted all of it that it ever will. */
static void make_up_for_dispatcher(struct ssm_host_task *task)
{
	u64 counted_ns = atomic64_read(&task->dispatched.lost_ns);

	lockdep_assert_held(&task->account.lock);
	if (task->account.least_lost_ns > counted_ns)
		atomic64_add(task->account.least_lost_ns - counted_ns, &task->dispatched.lost_ns);
	/* Pairs with the acquire in ssm_lost_ns(). */
	smp_store_release(&task->account.least_lost_ns, 0);
}

noinline u64 ssm_account_settle_turn(struct ssm_host_task *task)
{
	struct ssm_ioc_account *shown = &task->account.shown;
	u64 short_periods, lost_ns;

	raw_spin_lock(&task->account.lock);
	short_periods = shown->short_periods;
	observe(&shown->lateness, tally_losses(task));
	if (shown->short_periods != short_periods)
		ssm_witness_trouble(task);
	if (!READ_ONCE(task->account.still_waits))
		make_up_for_dispatcher(task);
	WRITE_ONCE(task->account.still_waits, false);
	lost_ns = ssm_lost_ns(task);
	raw_spin_unlock(&task->account.lock);
	return lost_ns;
}

void ssm_account_miss(struct ssm_host_task *task, u64 slot, u32 nr_slots)
{
	struct ssm_account *account = &task->account;

	raw_spin_lock(&account->lock);
	tally_losses(task);
	go_to_period(account, slot);
	fall_short(task);
	account->missed_ns += nr_slots * ssm_settings.slot_ns;
	if (slot != account->stall_end)
		observe_stall(account);
	account->stall_ns += nr_slots * ssm_settings.slot_ns;
	account->stall_end = slot + nr_slots;
	raw_spin_unlock(&account->lock);
}

/* Work is due by the deadline from the next boundary, and falling asleep is no part of it. */
static u64 due_after_ns(const struct ssm_account *account)
{
	return (account->job.deadline + 1ULL) * ssm_settings.slot_ns +
	       DISPATCHES_PER_TURN * ssm_settings.dispatch_ns;
}

/* Work that begins close together shares a lot, so that the lots span a period. */
static void note_work(struct ssm_account *account, u64 began_ns, u64 ran_ns)
{
	struct ssm_work *lot = &account->work[account->latest_work];

	if ((began_ns - lot->began_ns) * (SSM_WORK_LOTS - 1) >=
	    account->period * ssm_settings.slot_ns) {
		account->latest_work = (account->latest_work + 1) % SSM_WORK_LOTS;
		lot = &account->work[account->latest_work];
		*lot = (struct ssm_work){ began_ns };
	}
	lot->last_ns = began_ns;
	lot->ns += ran_ns + DISPATCHES_PER_TURN * ssm_settings.dispatch_ns;
}

static u64 work_of_last_period(const struct ssm_account *account, u64 until_ns)
{
	u64 sum_ns = 0;

	for (const struct ssm_work *lot = account->work; lot < account->work + SSM_WORK_LOTS;
	     lot++) {
		if (lot->last_ns + account->period * ssm_settings.slot_ns > until_ns)
			sum_ns += lot->ns;
	}
	return sum_ns;
}

static u64 all_lost_ns(const struct ssm_host_task *task)
{
	return ssm_lost_ns(task) + task->account.missed_ns;
}

static noinline void answers_late(struct ssm_host_task *task, u64 woke_ns, u64 now_ns, u64 ran_ns)
{
	struct ssm_account *account = &task->account;
	struct ssm_ioc_account *shown = &account->shown;
	/* Events that are a period apart may seem a little closer. */
	u64 needed_ns = work_of_last_period(account, woke_ns + account->tolerance_ns);
	/* Events pile up behind a robbery, which must not pass for too much work. */
	bool robbed = all_lost_ns(task) - account->lost_by_last_sleep >
		      div_u64(ran_ns, TOLERATED_PART) + account->tolerance_ns;
	bool over_budget = !robbed && (needed_ns > account->job.budget * ssm_settings.slot_ns ||
				       woke_ns < account->in_debt_until_ns);
	struct ssm_ioc_late *late = over_budget ? &shown->news.over_budget : &shown->news.robbed;

	late->count++;
	late->worst_ns = max(late->worst_ns, now_ns - woke_ns);
	late->needed_ns = max(late->needed_ns, needed_ns);
	shown->late_answers++;
	shown->last_trouble_ns = now_ns;
	if (over_budget)
		account->in_debt_until_ns = now_ns + account->period * ssm_settings.slot_ns;
	ssm_witness_trouble(task);
}

/* The caller is its thread, unless that is being unbound or waits for a lock. */
void ssm_account_answer(struct ssm_host_task *task, u64 woke_ns, u64 now_ns, u64 ran_ns)
{
	struct ssm_account *account = &task->account;

	raw_spin_lock(&account->lock);
	if (likely(account->has_started_up && account->on_event)) {
		observe(&account->shown.responses, now_ns - woke_ns);
		account->shown.worst_response_ns =
			max(account->shown.worst_response_ns, now_ns - woke_ns);
		note_work(account, woke_ns, ran_ns);
		if (unlikely(now_ns - woke_ns > due_after_ns(account)))
			answers_late(task, woke_ns, now_ns, ran_ns);
	} else {
		/* Waiting for a page of its program does not end its start-up. */
		account->has_started_up = READ_ONCE(current->__state) & TASK_INTERRUPTIBLE;
		account->in_debt_until_ns = now_ns + account->period * ssm_settings.slot_ns;
	}
	account->lost_by_last_sleep = all_lost_ns(task);
	raw_spin_unlock(&account->lock);
}

/* For a task that has no thread. */
void ssm_account_expect_thread(struct ssm_account *account)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&account->lock, flags);
	account->has_started_up = false;
	raw_spin_unlock_irqrestore(&account->lock, flags);
}

static u64 overdue_ns(const struct ssm_host_task *task, u64 now_ns)
{
	const struct ssm_account *account = &task->account;
	u64 woke_ns = atomic64_read(&task->responses.woke_ns);
	u64 due_ns = woke_ns + due_after_ns(account) + (account->has_started_up ? 0 : START_UP_NS);

	return account->on_event && woke_ns && now_ns > due_ns ? now_ns - woke_ns : 0;
}

void ssm_account_read(struct ssm_host_task *task, bool take_news, struct ssm_ioc_account *copy)
{
	struct ssm_account *account = &task->account;
	struct ssm_losses before, total;
	u64 now_ns;
	unsigned long flags;

	raw_spin_lock_irqsave(&account->lock, flags);
	now_ns = ktime_get_ns();
	before = account->before_news;
	total.ns = ssm_lost_ns(task);
	total.interrupts = atomic64_read(&task->dispatched.interrupts);
	tally_losses(task);
	observe_stall(account);
	*copy = account->shown;
	copy->id = task->id;
	copy->age_ns = now_ns - account->opened_ns;
	copy->overdue_ns = overdue_ns(task, now_ns);
	copy->lateness.counts[0] += READ_ONCE(account->clean_turns);
	copy->lateness.sum_ns = all_lost_ns(task);
	if (take_news) {
		account->shown.news = (struct ssm_ioc_news){ 0 };
		account->before_news = total;
	}
	raw_spin_unlock_irqrestore(&account->lock, flags);
	ssm_blame_timer(copy->news.culprits,
			(struct ssm_losses){ total.ns - before.ns,
					     total.interrupts - before.interrupts });
}

static int fill_in_accounts(struct ssm_ioc_account *accounts, u32 count, bool take_news)
{
	for (u32 i = 0; i < count; i++) {
		if (accounts[i].reserved)
			return -EINVAL;
	}
	guard(ssm)();
	for (struct ssm_ioc_account *account = accounts; account < accounts + count; account++) {
		struct ssm_host_task *task = xa_load(&ssm_tasks, account->id);

		if (task)
			ssm_account_read(task, take_news, account);
		else
			*account = (struct ssm_ioc_account){ 0 };
	}
	return 0;
}

long ssm_ioctl_accounts(const struct ssm_ioc_accounts __user *argument)
{
	struct ssm_ioc_account *accounts;
	struct ssm_ioc_accounts request;
	void __user *array;
	int err;

	if (copy_from_user(&request, argument, sizeof(request)))
		return -EFAULT;
	if ((request.flags & ~SSM_ACCOUNTS_TAKE_NEWS) || request.nr_accounts > 2 * SSM_MAX_TASKS)
		return -EINVAL;
	if (request.flags && !capable(CAP_SYS_NICE))
		return -EPERM;
	array = u64_to_user_ptr(request.accounts);
	accounts = vmemdup_array_user(array, request.nr_accounts, sizeof(*accounts));
	if (IS_ERR(accounts))
		return PTR_ERR(accounts);
	err = fill_in_accounts(accounts, request.nr_accounts, request.flags);
	if (!err && copy_to_user(array, accounts, request.nr_accounts * sizeof(*accounts)))
		err = -EFAULT;
	kvfree(accounts);
	return err;
}

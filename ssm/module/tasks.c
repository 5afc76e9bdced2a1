// SPDX-License-Identifier: GPL-2.0-only
/* The admitted tasks: their IDs, their threads and their end. */
#include <linux/pid.h>
#include <linux/sched/task.h>

#include "witness.h"

DEFINE_XARRAY_ALLOC1(ssm_tasks);
static atomic_t reap_wanted;

static enum hrtimer_restart retire(struct hrtimer *timer)
{
	ssm_reap_soon();
	return HRTIMER_NORESTART;
}

struct ssm_host_task *ssm_host_task_create(const struct ssm_ioc_task *request)
{
	struct ssm_host_task *task = kzalloc(sizeof(*task), GFP_KERNEL);

	if (!task)
		return NULL;
	sched_tt_task_init(&task->dispatched);
	ssm_task_init(&task->scheduled);
	ssm_account_init(&task->account);
	hrtimer_setup(&task->retirement, retire, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_HARD);
	task->flags = request->flags & SSM_TASK_FLAGS & ~SSM_TASK_EVENT;
	task->scheduled.background = request->flags & SSM_TASK_BACKGROUND;
	strscpy(task->name, request->name);
	return task;
}

/* IDs go round, so that a stale one names nothing rather than a newer task. */
int ssm_host_task_register(struct ssm_host_task *task)
{
	static u32 next_id;

	return min(xa_alloc_cyclic(&ssm_tasks, &task->id, task, xa_limit_31b, &next_id, GFP_KERNEL),
		   0);
}

void ssm_host_task_destroy(struct ssm_host_task *task)
{
	lockdep_assert_held(&ssm_mutex);
	/* First, or a thread that removes its own task could be left with no slot to finish in. */
	sched_tt_unbind(&task->dispatched);
	ssm_remove(ssm_schedule, &task->scheduled);
	sched_tt_task_destroy(&task->dispatched);
	ssm_witness_forget(task);
	hrtimer_cancel(&task->retirement);
	if (task->account.job.budget)
		ssm_closing_keep(task);
	if (task->id)
		xa_erase(&ssm_tasks, task->id);
	kfree_rcu(task, rcu);
}

static struct task_struct *get_thread(const struct ssm_ioc_binding *binding)
{
	struct task_struct *thread;

	guard(rcu)();
	thread = pid_task(find_vpid(binding->tid), PIDTYPE_PID);
	if (!thread || (binding->pid && task_tgid_vnr(thread) != binding->pid))
		return NULL;
	return get_task_struct(thread);
}

static int bind_thread(struct ssm_host_task *task, const struct ssm_ioc_binding *binding, u32 core)
{
	struct task_struct *thread = get_thread(binding);
	bool until_sigterm = binding->flags & SSM_BIND_UNTIL_SIGTERM;
	int err;

	if (!thread)
		return -ESRCH;
	task->bind_flags = binding->flags;
	ssm_account_expect_thread(&task->account);
	ssm_expect_completion(&task->scheduled, binding->flags & SSM_BIND_REPORTS_COMPLETION);
	err = sched_tt_bind(&task->dispatched, thread, core,
			    until_sigterm ? SCHED_TT_UNBIND_ON_SIGTERM : 0);
	if (err)
		ssm_expect_completion(&task->scheduled, false);
	put_task_struct(thread);
	return err;
}

static bool ends_with_its_thread(const struct ssm_host_task *task)
{
	return (task->flags & SSM_TASK_TRANSIENT) && !(task->bind_flags & SSM_BIND_KEEP_LABEL);
}

static void relabel(struct ssm_host_task *task, const struct ssm_ioc_binding *binding)
{
	/* The core reads the other flags as its thread yields. */
	WRITE_ONCE(task->bind_flags, (task->bind_flags & ~SSM_BIND_KEEP_LABEL) |
					     (binding->flags & SSM_BIND_KEEP_LABEL));
	strscpy(task->label, binding->label);
}

/* Without a thread, this only sets the label. */
int ssm_host_task_bind(struct ssm_host_task *task, const struct ssm_ioc_binding *binding, u32 core)
{
	int err = 0;

	lockdep_assert_held(&ssm_mutex);
	if (binding->flags & SSM_BIND_RELABEL) {
		relabel(task, binding);
		return 0;
	}
	if (sched_tt_task_is_bound(&task->dispatched))
		return -EBUSY;
	/* Waits for an unbinding that is under way, so that its notice comes before ours. */
	sched_tt_unbind(&task->dispatched);
	if (task->thread_left && ends_with_its_thread(task))
		return -ENOENT;
	task->thread_left = false;

	if (binding->tid)
		err = bind_thread(task, binding, core);
	if (!err)
		strscpy(task->label, binding->label);
	return err;
}

void ssm_host_task_unbind(struct ssm_host_task *task)
{
	sched_tt_unbind(&task->dispatched);
	ssm_forget_alarm(task);
	ssm_expect_completion(&task->scheduled, false);
	task->label[0] = '\0';
}

/* From any context. */
void ssm_reap_soon(void)
{
	/* Pairs with the exchange in ssm_reap(). */
	atomic_set_release(&reap_wanted, 1);
	ssm_defer_work();
}

/*
 * An event-triggered task that is retired in its sleep has no last slot to announce its end. Nor
 * would its thread wake, since its own timer is held for a turn that never comes.
 */
void ssm_reap_at(struct ssm_host_task *task, u64 slot)
{
	hrtimer_start(&task->retirement, ssm_slot_start(slot), HRTIMER_MODE_ABS_HARD);
}

/* Every ioctl begins with this, so user space never sees a task that has ended. */
void ssm_reap(void)
{
	struct ssm_host_task *task;
	unsigned long id;

	lockdep_assert_held(&ssm_mutex);
	if (!atomic_xchg(&reap_wanted, 0))
		return;
	xa_for_each(&ssm_tasks, id, task) {
		bool left = READ_ONCE(task->thread_left);

		if (ssm_task_reap(&task->scheduled) || (left && ends_with_its_thread(task))) {
			if (sched_tt_task_is_bound(&task->dispatched))
				ssm_notice_post(SSM_IOC_EVENT_UNBOUND, task->id,
						ssm_current_slot());
			ssm_host_task_destroy(task);
			continue;
		}
		if (left) {
			task->thread_left = false;
			if (!(task->bind_flags & SSM_BIND_KEEP_LABEL))
				task->label[0] = '\0';
		}
		/* One that is retired in its sleep ends by the clock, with nothing to say so. */
		if (task->scheduled.on_event && !ssm_task_jobs(&task->scheduled, NULL, 0))
			atomic_set(&reap_wanted, 1);
	}
}

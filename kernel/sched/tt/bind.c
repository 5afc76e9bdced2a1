// SPDX-License-Identifier: GPL-2.0-only
/*
 * Binding: a thread is SCHED_TT exactly while it is bound to a task.
 *
 * While it is bound, nothing can change its policy or take it off its core: see deferral.c.
 * It changes class before it moves onto a TT core and after it has moved off, so
 * it is never an ordinary thread there in someone's slot.
 */
#include <linux/cpuset.h>
#include <linux/kthread.h>
#include <linux/rtmutex.h>
#include <linux/sched/isolation.h>
#include <linux/security.h>

#include "internal.h"

/* An rt-mutex, so that a TT thread cannot be parked with it while others wait. */
static DEFINE_RT_MUTEX(bind_mutex);
static LIST_HEAD(bound_tasks);
static bool binding_allowed;
/* No workqueue, whose next worker may have to be forked behind a thread that is parked. */
static struct kthread_worker *unbinder;

static int set_policy(struct task_struct *p, struct sched_tt_policy policy)
{
	return tt_set_policy(p, policy, p->sched_reset_on_fork);
}

static int set_affinity(struct task_struct *p, const struct cpumask *mask, unsigned int flags)
{
	struct affinity_context ctx = { .new_mask = mask, .flags = SCA_TT | flags };

	return __set_cpus_allowed_ptr(p, &ctx);
}

/* An isolated CPU that is no TT core has been set apart for somebody else. */
static bool keep_housekeeping_cpus(struct cpumask *mask)
{
	int cpu;

	for_each_cpu(cpu, mask) {
		if (cpu_is_isolated(cpu))
			cpumask_clear_cpu(cpu, mask);
	}
	return tt_keep_other_cpus(mask, &tt_timetable.cores);
}

static void choose_other_cpus(struct task_struct *p, const struct cpumask *preferred,
			      struct cpumask *mask)
{
	cpumask_copy(mask, preferred);
	/* A mask without any TT core was chosen for this thread, whatever else it holds. */
	if (cpumask_intersects(mask, &tt_timetable.cores) ?
		    keep_housekeeping_cpus(mask) :
		    tt_keep_other_cpus(mask, &tt_timetable.cores))
		return;
	cpuset_cpus_allowed(p, mask);
	if (keep_housekeeping_cpus(mask))
		return;
	cpumask_copy(mask, cpu_active_mask);
	if (keep_housekeeping_cpus(mask))
		return;
	/* Every housekeeping CPU is a TT core. */
	cpumask_and(mask, cpu_active_mask, &tt_timetable.cores);
	if (cpumask_intersects(mask, preferred))
		cpumask_and(mask, mask, preferred);
}

/* Confines @p to housekeeping CPUs: of @preferred, or else of its cpuset, or else to any. */
void tt_move_off_tt_cores(struct task_struct *p, const struct cpumask *preferred)
{
	static DEFINE_RT_MUTEX(mask_mutex);
	static struct cpumask mask;

	rt_mutex_lock(&mask_mutex);
	choose_other_cpus(p, preferred, &mask);
	/* This fails only if those CPUs have just gone offline, and then it may as well stay. */
	set_affinity(p, &mask, 0);
	rt_mutex_unlock(&mask_mutex);
}

void sched_tt_keep_off_cores(struct task_struct *p)
{
	tt_move_off_tt_cores(p, cpu_possible_mask);
}
EXPORT_SYMBOL_GPL(sched_tt_keep_off_cores);

static bool is_dying(struct task_struct *p)
{
	return READ_ONCE(p->tt.dying) || tt_is_dying(p);
}

static void restore_policy(struct sched_tt_task *task, struct task_struct *p)
{
	struct sched_tt_policy former = tt_policy_to_give_back(task->former, is_dying(p));

	/* With its priority back where it is now, it could keep the caller from sending it home. */
	if (rt_policy(former.policy) && p != current)
		set_affinity(p, &task->former_mask, 0);
	WARN_ON_ONCE(set_policy(p, former));
}

static void unbind(struct sched_tt_task *task, struct task_struct *p)
{
	lockdep_assert_held(&bind_mutex);
	/* Once the binding has ended, its exit no longer waits for the mutex. */
	get_task_struct(p);

	scoped_guard(task_rq_lock, p) {
		tt_release_timers(scope.rq, p);
		tt_thread_sleeps(scope.rq, p);
		WRITE_ONCE(task->changer, current);
		task->unbinding = true;
		WRITE_ONCE(task->thread, NULL);
		WRITE_ONCE(task->cpu, -1);
		update_rq_clock(scope.rq);
		tt_reconsider(scope.rq, p);
	}
	tt_move_off_tt_cores(p, &task->former_mask);
	/* Not after a failed bind: Linux changes no policy while a deadline task boosts it. */
	if (tt_policy(p->policy))
		restore_policy(task, p);

	/* A dying thread is not sent back to a TT core, where it would wait to die. */
	set_affinity(p, is_dying(p) ? &p->cpus_mask : &task->former_mask, SCA_TT_UNBIND);
	WRITE_ONCE(p->tt.dying, false);
	WRITE_ONCE(task->changer, NULL);
	list_del_init(&task->node);
	put_task_struct(p);
}

/* Reserves @p for @task, and notes what to give back. */
static int claim(struct sched_tt_task *task, struct task_struct *p, unsigned int flags)
{
	lockdep_assert_held(&p->pi_lock);

	if (task->thread || p->tt.task)
		return -EBUSY;
	/* Deadline bandwidth, once given up, might not be there to return to. */
	if ((p->flags & (PF_KTHREAD | PF_NO_SETAFFINITY)) || task_has_dl_policy(p))
		return -EINVAL;

	task->changer = current;
	task->cpu = -1;
	task->flags = flags;
	task->unbinding = false;
	task->when_bound = (struct sched_tt_policy){ p->policy, p->rt_priority };
	task->former = task->when_bound;
	cpumask_copy(&task->former_mask, &p->cpus_mask);
	WRITE_ONCE(p->tt.dying, false);
	WRITE_ONCE(p->tt.task, task);
	list_add(&task->node, &bound_tasks);
	return 0;
}

static int bind(struct sched_tt_task *task, struct task_struct *p, int cpu, unsigned int flags)
{
	int err;

	if (!binding_allowed || (unsigned int)cpu >= nr_cpu_ids || !tt_core(cpu))
		return -EINVAL;
	/* Until wake_up_new_task(), fork still writes the thread's policy and affinity. */
	if (READ_ONCE(p->__state) == TASK_NEW)
		return -ESRCH;
	scoped_guard(task_rq_lock, p)
		err = claim(task, p, flags);
	if (err)
		return err;

	/* Either we see it dying or it sees the claim. Pairs with both barriers in life.c. */
	smp_mb();
	err = is_dying(p) ? -ESRCH : set_policy(p, (struct sched_tt_policy){ SCHED_TT });
	if (!err)
		err = set_affinity(p, cpumask_of(cpu), 0);
	if (err) {
		unbind(task, p);
		return err;
	}

	/* A thread that binds itself is parked from here on, but must still be announced. */
	guard(preempt)();
	scoped_guard(task_rq_lock, p) {
		WRITE_ONCE(task->cpu, cpu);
		WRITE_ONCE(task->changer, NULL);
		/* Pairs with the acquire in tt_thread(). */
		smp_store_release(&task->thread, p);
		update_rq_clock(scope.rq);
		if (task_on_rq_queued(p))
			tt_thread_wakes(scope.rq, p);
		tt_reconsider(scope.rq, p);
		tt_move_soon_if_astray(scope.rq, p);
	}
	tt_announce_thread(task);
	return 0;
}

int sched_tt_bind(struct sched_tt_task *task, struct task_struct *p, int cpu, unsigned int flags)
{
	int err = capable(CAP_SYS_NICE) ? security_task_setscheduler(p) : -EPERM;

	if (err)
		return err;
	rt_mutex_lock(&bind_mutex);
	err = bind(task, p, cpu, flags);
	rt_mutex_unlock(&bind_mutex);
	return err;
}
EXPORT_SYMBOL_GPL(sched_tt_bind);

void sched_tt_unbind(struct sched_tt_task *task)
{
	rt_mutex_lock(&bind_mutex);
	if (task->thread)
		unbind(task, task->thread);
	rt_mutex_unlock(&bind_mutex);
}
EXPORT_SYMBOL_GPL(sched_tt_unbind);

static void unbind_and_tell(struct sched_tt_task *task)
{
	unbind(task, task->thread);
	tt_timetable.manager->unbound(task);
}

void tt_unbind_current(void)
{
	rt_mutex_lock(&bind_mutex);
	if (current->tt.task)
		unbind_and_tell(current->tt.task);
	rt_mutex_unlock(&bind_mutex);
}

static void unbind_dying(struct kthread_work *work)
{
	struct sched_tt_task *task, *next;

	rt_mutex_lock(&bind_mutex);
	list_for_each_entry_safe(task, next, &bound_tasks, node) {
		if (READ_ONCE(task->thread->tt.dying))
			unbind_and_tell(task);
	}
	rt_mutex_unlock(&bind_mutex);
}

void tt_unbind_dying_soon(struct task_struct *p)
{
	static DEFINE_KTHREAD_WORK(work, unbind_dying);

	WRITE_ONCE(p->tt.dying, true);
	kthread_queue_work(unbinder, &work);
}

/* Once, and for good: a signal may still queue work as the last binding ends. */
int tt_create_unbinder(void)
{
	struct kthread_worker *worker = unbinder ?: kthread_create_worker(0, "sched_tt");

	if (IS_ERR(worker))
		return PTR_ERR(worker);
	set_user_nice(worker->task, MIN_NICE);
	unbinder = worker;
	return 0;
}

/* An alarm that was worked out from another clock no longer holds, so its thread sleeps afresh. */
void sched_tt_clock_was_set(void)
{
	struct sched_tt_task *task;

	if (!tt_any_bound())
		return;
	rt_mutex_lock(&bind_mutex);
	list_for_each_entry(task, &bound_tasks, node) {
		struct task_struct *p = task->thread;
		bool is_stale;

		scoped_guard(task_rq_lock, p)
			is_stale = p->tt.alarm && p->tt.held_timer &&
				   p->tt.held_timer->base->clockid != CLOCK_MONOTONIC;
		if (is_stale)
			wake_up_process(p);
	}
	rt_mutex_unlock(&bind_mutex);
}

bool tt_any_bound(void)
{
	return !list_empty(&bound_tasks);
}

void tt_allow_binding(void)
{
	sched_tt_keep_off_cores(unbinder->task);
	rt_mutex_lock(&bind_mutex);
	binding_allowed = true;
	rt_mutex_unlock(&bind_mutex);
}

void tt_unbind_all(void)
{
	struct sched_tt_task *task, *next;

	rt_mutex_lock(&bind_mutex);
	binding_allowed = false;
	list_for_each_entry_safe(task, next, &bound_tasks, node)
		unbind(task, task->thread);
	rt_mutex_unlock(&bind_mutex);
}

void sched_tt_task_init(struct sched_tt_task *task)
{
	*task = (struct sched_tt_task){ .cpu = -1, .move_work = IRQ_WORK_INIT_HARD(tt_move_work) };
	INIT_LIST_HEAD(&task->node);
}
EXPORT_SYMBOL_GPL(sched_tt_task_init);

void sched_tt_task_destroy(struct sched_tt_task *task)
{
	sched_tt_unbind(task);
	tt_forget_task(task);
	irq_work_sync(&task->move_work);
}
EXPORT_SYMBOL_GPL(sched_tt_task_destroy);

pid_t sched_tt_task_tid(struct sched_tt_task *task)
{
	struct task_struct *p;

	guard(rcu)();
	p = tt_thread(task);
	return p ? task_pid_vnr(p) : 0;
}
EXPORT_SYMBOL_GPL(sched_tt_task_tid);

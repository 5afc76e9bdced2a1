// SPDX-License-Identifier: GPL-2.0-only
/* Binding and unbinding. A thread's gate is closed from before the first until after the second. */
#include "internal.h"

#include <linux/sched/task.h>
#include <linux/slab.h>

/* An rt-mutex, so that a demoted thread cannot keep it from the steward. */
static DEFINE_RT_MUTEX(bind_mutex);
DEFINE_HASHTABLE(tt_bindings, 10);
LIST_HEAD(tt_all_bindings);
static bool binding_allowed;

static void free_binding(struct rcu_head *rcu)
{
	struct tt_binding *binding = container_of(rcu, struct tt_binding, rcu);

	put_task_struct(binding->thread);
	kfree(binding);
}

/* Only the holder of a reference that is not the last may call this under a scheduler's lock. */
void tt_binding_put(struct tt_binding *binding)
{
	if (!refcount_dec_and_test(&binding->references))
		return;
	call_rcu(&binding->rcu, free_binding);
	atomic_dec_return_release(&tt_users);
}

static struct tt_binding *create_binding(struct sched_tt_task *task, struct task_struct *p, int cpu,
					 unsigned int flags)
{
	struct tt_binding *binding = kzalloc(sizeof(*binding), GFP_KERNEL);

	if (!binding)
		return NULL;
	binding->thread = get_task_struct(p);
	binding->task = task;
	binding->cpu = cpu;
	binding->pinned_to = -1;
	binding->refuge = -1;
	binding->flags = flags;
	refcount_set(&binding->references, 1);
	raw_spin_lock_init(&binding->lock);
	rt_mutex_init(&binding->mutex);
	tt_gate_init(binding);
	tt_note_former_settings(binding);
	atomic_inc(&tt_users);
	return binding;
}

/* The mutex keeps the result. */
static struct tt_binding *find(struct task_struct *p)
{
	lockdep_assert_held(&bind_mutex);
	guard(rcu)();
	return p ? tt_binding_of(p) : NULL;
}

static void unbind(struct tt_binding *binding)
{
	lockdep_assert_held(&bind_mutex);
	WRITE_ONCE(binding->task->thread, NULL);
	scoped_guard(raw_spinlock_irq, &binding->lock) {
		tt_release_timer(binding, KTIME_MAX);
		tt_report_asleep(binding, 0);
		WRITE_ONCE(binding->stage, TT_UNBINDING);
	}
	tt_forget_binding(binding);
	if (tt_give_thread_back(binding) == -EBUSY)
		tt_restore_policy_later(binding);

	hash_del_rcu(&binding->node);
	list_del_rcu(&binding->among_all);
	WRITE_ONCE(binding->stage, TT_UNBOUND);
	tt_remove_gate(binding);
	tt_binding_put(binding);
}

static void unbind_and_tell(struct tt_binding *binding)
{
	struct sched_tt_task *task = binding->task;

	unbind(binding);
	tt_timetable.manager->unbound(task);
}

static void publish(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;

	scoped_guard(raw_spinlock_irq, &binding->lock) {
		WRITE_ONCE(binding->stage, TT_BOUND);
		/* Pairs with the acquire in binding_of_task(). */
		smp_store_release(&binding->task->thread, p);
		if (READ_ONCE(binding->parked) || task_is_running(p))
			tt_report_awake(binding);
	}
	tt_announce_thread(binding->task);
	/* It may be in a long system call, with no switch to come that would show it. */
	if (READ_ONCE(p->on_cpu))
		sched_tt_ask_again(READ_ONCE(binding->cpu));
	else if (READ_ONCE(p->pi_blocked_on))
		tt_demote_soon(binding);
}

static int bind(struct sched_tt_task *task, struct task_struct *p, int cpu, unsigned int flags)
{
	struct tt_binding *binding;
	int err;

	if (!binding_allowed || (unsigned int)cpu >= nr_cpu_ids ||
	    !cpumask_test_cpu(cpu, &tt_timetable.cores))
		return -EINVAL;
	/* Until wake_up_new_task(), fork still writes the thread's policy and affinity. */
	if (READ_ONCE(p->__state) == TASK_NEW)
		return -ESRCH;
	if (task->thread || find(p) || tt_restore_policies(p))
		return -EBUSY;
	if ((p->flags & (PF_KTHREAD | PF_NO_SETAFFINITY)) || READ_ONCE(p->policy) == SCHED_DEADLINE)
		return -EINVAL;
	binding = create_binding(task, p, cpu, flags);
	if (!binding)
		return -ENOMEM;
	hash_add_rcu(tt_bindings, &binding->node, (unsigned long)p);
	list_add_rcu(&binding->among_all, &tt_all_bindings);

	/* Either we see it dying or it sees the binding. Pairs with the barriers in life.c. */
	smp_mb();
	tt_close_gate(binding);
	/* It may be waiting as an intruder. */
	if (READ_ONCE(p->__state) == TT_PARKED)
		wake_up_process(p);
	err = tt_is_dying(p) ? -ESRCH : tt_take_thread(binding);
	if (err) {
		binding->pinned_to = -1;
		unbind(binding);
		return err;
	}
	publish(binding);
	if (list_is_singular(&tt_all_bindings))
		tt_call_steward();
	return 0;
}

int sched_tt_bind(struct sched_tt_task *task, struct task_struct *p, int cpu, unsigned int flags)
{
	int err;

	if (!capable(CAP_SYS_NICE))
		return -EPERM;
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
		unbind(find(task->thread));
	rt_mutex_unlock(&bind_mutex);
}
EXPORT_SYMBOL_GPL(sched_tt_unbind);

/* The thread does this itself, so that its slots are free before its parent hears of its end. */
void tt_unbind_exiting(struct tt_binding *binding)
{
	rt_mutex_lock(&bind_mutex);
	if (binding->stage == TT_BOUND)
		unbind_and_tell(binding);
	rt_mutex_unlock(&bind_mutex);
}

void tt_inspect_bindings(void)
{
	struct tt_binding *binding, *next;

	rt_mutex_lock(&bind_mutex);
	list_for_each_entry_safe(binding, next, &tt_all_bindings, among_all) {
		tt_release_overdue_timer(binding);
		if (READ_ONCE(binding->dying) || tt_is_dying(binding->thread))
			unbind_and_tell(binding);
		else if (!tt_is_in_order(binding) || !binding->thread->sched_reset_on_fork)
			tt_put_in_order(binding);
	}
	rt_mutex_unlock(&bind_mutex);
}

bool tt_any_bound(void)
{
	return !list_empty(&tt_all_bindings);
}

void tt_allow_binding(void)
{
	rt_mutex_lock(&bind_mutex);
	binding_allowed = true;
	rt_mutex_unlock(&bind_mutex);
}

void tt_unbind_all(void)
{
	struct tt_binding *binding, *next;

	rt_mutex_lock(&bind_mutex);
	binding_allowed = false;
	list_for_each_entry_safe(binding, next, &tt_all_bindings, among_all)
		unbind(binding);
	rt_mutex_unlock(&bind_mutex);
}

void sched_tt_task_init(struct sched_tt_task *task)
{
	*task = (struct sched_tt_task){};
}
EXPORT_SYMBOL_GPL(sched_tt_task_init);

void sched_tt_task_destroy(struct sched_tt_task *task)
{
	sched_tt_unbind(task);
	tt_forget_task(task);
}
EXPORT_SYMBOL_GPL(sched_tt_task_destroy);

pid_t sched_tt_task_tid(struct sched_tt_task *task)
{
	struct task_struct *p;

	guard(rcu)();
	p = READ_ONCE(task->thread);
	return p ? task_pid_vnr(p) : 0;
}
EXPORT_SYMBOL_GPL(sched_tt_task_tid);

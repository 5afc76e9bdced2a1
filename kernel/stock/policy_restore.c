// SPDX-License-Identifier: GPL-2.0-only
/*
 * Policies that are still owed to threads that were bound.
 *
 * Linux refuses to change the policy of a thread that a deadline task boosts, and tells nobody when
 * that ends. So this keeps trying, even after the schedule has stopped.
 */
#include "internal.h"

#include <linux/workqueue.h>

#define RETRY_INTERVAL (HZ / 100)

static void try_again(struct work_struct *work);

static DEFINE_RT_MUTEX(waiting_mutex);
static LIST_HEAD(waiting);
static struct workqueue_struct *retry_queue;
static DECLARE_DELAYED_WORK(retry, try_again);

/* Returns true if @p's is among those that are left. */
bool tt_restore_policies(struct task_struct *p)
{
	struct tt_binding *binding, *next;
	bool owed = false;

	rt_mutex_lock(&waiting_mutex);
	list_for_each_entry_safe(binding, next, &waiting, awaits_policy) {
		if (!(READ_ONCE(binding->thread->flags) & PF_EXITING) &&
		    tt_give_policy_back(binding) == -EBUSY) {
			owed |= binding->thread == p;
			continue;
		}
		list_del(&binding->awaits_policy);
		tt_binding_put(binding);
	}
	if (!list_empty(&waiting))
		queue_delayed_work(retry_queue, &retry, RETRY_INTERVAL);
	rt_mutex_unlock(&waiting_mutex);
	return owed;
}

static void try_again(struct work_struct *work)
{
	tt_restore_policies(NULL);
}

/* The list keeps @binding, and so keeps this module from going. */
void tt_restore_policy_later(struct tt_binding *binding)
{
	refcount_inc(&binding->references);
	rt_mutex_lock(&waiting_mutex);
	list_add(&binding->awaits_policy, &waiting);
	rt_mutex_unlock(&waiting_mutex);
	tt_restore_policies(NULL);
}

int __init tt_policy_restore_init(void)
{
	retry_queue = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND, 1);
	return retry_queue ? 0 : -ENOMEM;
}

void tt_policy_restore_exit(void)
{
	cancel_delayed_work_sync(&retry);
	destroy_workqueue(retry_queue);
}

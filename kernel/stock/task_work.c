// SPDX-License-Identifier: GPL-2.0-only
/*
 * Linux exports no way to queue task work or to take it back, so this keeps to the rules of
 * its list: work is pushed without a lock, and unlinked under pi_lock, which the thread takes
 * once before it runs a list that it has detached.
 */
#include "internal.h"

/* Takes no lock. Fails if @p is exiting, unless the caller knows that it will still run work. */
bool tt_work_add(struct task_struct *p, struct callback_head *work, bool list_is_open)
{
	/* A vhost worker never returns to user space, and runs task work where it takes signals. */
	int flag = (p->flags & PF_USER_WORKER) ? TIF_NOTIFY_SIGNAL : TIF_NOTIFY_RESUME;
	struct callback_head *first;

	do {
		/* A list that is seen closed is seen with the flag. Pairs with task_work_run(). */
		first = smp_load_acquire(&p->task_works);
		if ((READ_ONCE(p->flags) & PF_EXITING) && !list_is_open)
			return false;
		work->next = first;
	} while (cmpxchg(&p->task_works, first, work) != first);

	if (!test_and_set_tsk_thread_flag(p, flag) && p != current)
		kick_process(p);
	return true;
}

/* Fails if @p has run @work, or is about to. */
bool tt_work_cancel(struct task_struct *p, struct callback_head *work)
{
	struct callback_head **link = &p->task_works, *seen;

	guard(raw_spinlock_irqsave)(&p->pi_lock);
	while ((seen = READ_ONCE(*link))) {
		if (seen != work)
			link = &seen->next;
		else if (cmpxchg(link, work, work->next) == work)
			return true;
	}
	return false;
}

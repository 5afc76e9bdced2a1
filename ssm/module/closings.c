// SPDX-License-Identifier: GPL-2.0-only
/* Keeps the totals of tasks that have ended until the agent takes them, even across its restart. */
#include <linux/uaccess.h>

#include "module.h"

#define MOST_KEPT 4096

struct closing {
	struct list_head node;
	struct ssm_ioc_closing record;
};

static LIST_HEAD(closings);
static u32 nr_kept;
static u64 nr_dropped;

static void drop_oldest(void)
{
	struct closing *oldest = list_first_entry(&closings, struct closing, node);

	list_del(&oldest->node);
	kfree(oldest);
	nr_kept--;
}

void ssm_closing_keep(struct ssm_host_task *task)
{
	const struct ssm_account *account = &task->account;
	struct ssm_ioc_closing *record;
	struct closing *closing;

	lockdep_assert_held(&ssm_mutex);
	closing = kzalloc(sizeof(*closing), GFP_KERNEL);
	nr_dropped += !closing || nr_kept == MOST_KEPT;
	if (!closing)
		return;
	if (nr_kept == MOST_KEPT)
		drop_oldest();
	record = &closing->record;
	ssm_describe_task(task, &record->task);
	/* One that was retired has no period of its own any more. */
	record->task.period = ssm_repeats_after(account->period, account->fraction);
	record->task.flags = task->flags | (account->on_event ? SSM_TASK_EVENT : 0) |
			     account->fraction.parts << SSM_TASK_PERIODS_SHIFT;
	record->task.nr_jobs = 1;
	record->job = (struct ssm_ioc_job){ account->job.core, account->job.offset,
					    account->job.deadline, account->job.budget };
	ssm_describe_loss(task, &record->loss);
	ssm_account_read(task, true, &record->account);
	record->slot_ns = ssm_settings.slot_ns;
	record->ended_ns = ktime_get_ns();
	list_add_tail(&closing->node, &closings);
	nr_kept++;
}

static int take_oldest(struct ssm_ioc_closing *record)
{
	guard(ssm)();
	if (ssm_schedule)
		ssm_reap();
	if (!nr_kept)
		return -ENOENT;
	*record = list_first_entry(&closings, struct closing, node)->record;
	record->nr_dropped = nr_dropped;
	nr_dropped = 0;
	drop_oldest();
	return 0;
}

long ssm_ioctl_closing(struct ssm_ioc_closing __user *argument)
{
	struct ssm_ioc_closing *record __free(kfree) = kmalloc(sizeof(*record), GFP_KERNEL);
	int err = record ? take_oldest(record) : -ENOMEM;

	return err ?: copy_to_user(argument, record, sizeof(*record)) ? -EFAULT : 0;
}

void ssm_closings_exit(void)
{
	while (nr_kept)
		drop_oldest();
}

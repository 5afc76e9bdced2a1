// SPDX-License-Identifier: GPL-2.0-only
/*
 * The way out of the per-slot path, which may not wake anyone: notices for readers
 * of the device, and the work of reaping. A reader's file position is the
 * sequence number of the next notice that it wants.
 */
#include <linux/irq_work.h>
#include <linux/kobject.h>
#include <linux/kthread.h>
#include <linux/uaccess.h>
#include <linux/wait.h>

#include "module.h"

#define RING_SIZE 1024

static struct ssm_ioc_event ring[RING_SIZE];
static u64 next_sequence;
static DEFINE_RAW_SPINLOCK(ring_lock);
static DECLARE_WAIT_QUEUE_HEAD(readers);

static void do_deferred_work(struct kthread_work *work)
{
	wake_up_interruptible(&readers);
	sysfs_notify(kernel_kobj, "ssm", "events");
	guard(ssm)();
	ssm_reap();
	ssm_report_clock_step();
}

static DEFINE_KTHREAD_WORK(deferred_work, do_deferred_work);
/* No workqueue, whose next worker may have to be forked behind a thread that is parked. */
static struct kthread_worker *worker;

static void queue_deferred_work(struct irq_work *work)
{
	kthread_queue_work(worker, &deferred_work);
}

static struct irq_work leave_raw_locks = IRQ_WORK_INIT_HARD(queue_deferred_work);

void ssm_defer_work(void)
{
	irq_work_queue(&leave_raw_locks);
}

void ssm_move_worker_off_cores(void)
{
	sched_tt_keep_off_cores(worker->task);
}

int __init ssm_notices_init(void)
{
	worker = kthread_run_worker(0, "ssm");
	return PTR_ERR_OR_ZERO(worker);
}

/* With the schedule stopped, the work defers no more work. */
void ssm_notices_exit(void)
{
	irq_work_sync(&leave_raw_locks);
	kthread_destroy_worker(worker);
}

void ssm_notice_post(u32 kind, u32 task, u64 slot)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&ring_lock, flags);
	ring[next_sequence % RING_SIZE] = (struct ssm_ioc_event){ next_sequence, slot, kind, task };
	WRITE_ONCE(next_sequence, next_sequence + 1);
	raw_spin_unlock_irqrestore(&ring_lock, flags);
	ssm_defer_work();
}

u64 ssm_notices_posted(void)
{
	return READ_ONCE(next_sequence);
}

static bool has_notice(u64 position)
{
	return position < ssm_notices_posted();
}

/* The notice at @position, or the oldest that is left. */
static struct ssm_ioc_event notice_from(u64 position)
{
	struct ssm_ioc_event notice;
	unsigned long flags;

	raw_spin_lock_irqsave(&ring_lock, flags);
	if (next_sequence - position > RING_SIZE)
		position = next_sequence - RING_SIZE;
	notice = ring[position % RING_SIZE];
	raw_spin_unlock_irqrestore(&ring_lock, flags);
	return notice;
}

int ssm_notices_open(struct inode *inode, struct file *file)
{
	file->f_pos = ssm_notices_posted();
	return 0;
}

ssize_t ssm_notices_read(struct file *file, char __user *buffer, size_t size, loff_t *position)
{
	struct ssm_ioc_event notice;
	size_t done = 0;

	if (size < sizeof(notice))
		return -EINVAL;
	if (!has_notice(*position) && (file->f_flags & O_NONBLOCK))
		return -EAGAIN;
	if (wait_event_interruptible(readers, has_notice(*position)))
		return -ERESTARTSYS;

	for (; size - done >= sizeof(notice) && has_notice(*position); done += sizeof(notice)) {
		notice = notice_from(*position);
		if (copy_to_user(buffer + done, &notice, sizeof(notice)))
			return done ? (ssize_t)done : -EFAULT;
		*position = notice.sequence + 1;
	}
	return done;
}

__poll_t ssm_notices_poll(struct file *file, poll_table *wait)
{
	poll_wait(file, &readers, wait);
	return has_notice(file->f_pos) ? EPOLLIN | EPOLLRDNORM : 0;
}

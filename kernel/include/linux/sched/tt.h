/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * SCHED_TT as a manager sees it.
 *
 * Time is cut into numbered slots. A TT core asks the manager whose slot it is and
 * for how long that holds, and runs the thread that is bound to that task. It takes
 * no interrupt until then. The class knows nothing of how the manager decides.
 */
#ifndef _LINUX_SCHED_TT_H
#define _LINUX_SCHED_TT_H

#include <linux/atomic.h>
#include <linux/cpumask.h>
#include <linux/irq_work.h>
#include <linux/ktime.h>
#include <linux/list.h>

struct task_struct;

/* Without this, the class is one that needs long slots and has the earlier @wakes and @sleeps. */
#define SCHED_TT_HAS_FINE_TIME

/* Tolerances and rations are fractions of this, so that they do not shrink with a short slot. */
static inline u64 sched_tt_grain_ns(u64 slot_ns)
{
	return max_t(u64, slot_ns, 100 * NSEC_PER_USEC);
}

/*
 * For a process that must run all its threads to obey SIGTERM, as QEMU must. The thread is then
 * taken for dying: it becomes an ordinary one off the TT cores, even if it goes on living.
 */
#define SCHED_TT_UNBIND_ON_SIGTERM 0x1

struct sched_tt_policy {
	int policy;
	unsigned int priority;
};

/**
 * struct sched_tt_task - what a slot can be given to
 *
 * The manager embeds this in its own task. All fields are the class's, but it may read
 * the last two.
 */
struct sched_tt_task {
	struct task_struct *thread; /* set once binding is complete */
	struct task_struct *changer; /* who is binding or unbinding it now */
	int cpu; /* where its latest slot was; -1 while unbinding */
	unsigned int flags;
	bool unbinding;
	/* What the thread gets when it is unbound; under its pi_lock. */
	struct cpumask former_mask;
	struct sched_tt_policy former;
	struct sched_tt_policy when_bound;
	struct irq_work move_work;
	struct list_head node;
	bool awake; /* as the manager was last told; under the thread's rq lock */
	u64 runtime_at_wake_up;
	/* Within its own turns, while its thread was runnable. */
	atomic64_t lost_ns;
	atomic64_t interrupts;
};

/* In place of a task: the lower classes' threads take turns, whatever their priority. */
#define SCHED_TT_HOUSEKEEPING ((struct sched_tt_task *)-1UL)

/**
 * struct sched_tt_manager - the calls that the class makes
 * @task_for_slot: whose is @slot on @cpu, which began @late_ns ago? NULL leaves it to
 *	the lower classes, as does SCHED_TT_HOUSEKEEPING. The answer holds for the slots
 *	before *@until. One slot may be asked about again, and those that a late timer
 *	slept through not at all.
 * @job_done: @task's thread called sched_yield() in its slot. If this returns true,
 *	the lower classes have the core for the slots before *@until.
 * @wakes: @task's thread has become runnable, or was so when it was bound.
 * @sleeps: it has stopped being so, or is being unbound, after running for @ran_ns. Waiting
 *	for a spinlock, or for a lock whose holder runs in its turn, is not sleeping. If @alarm
 *	is not 0, the thread's timer expires then, but wakes it only once @task has the core.
 * @unbound: @task's thread has left it, by exit or a signal. Process context;
 *	must not bind or unbind, nor wait for anything that does.
 *
 * The first two run on @cpu under its runqueue lock, and the next two on any CPU under the
 * thread's. So they may take raw locks but must not wake a thread.
 */
struct sched_tt_manager {
	struct sched_tt_task *(*task_for_slot)(int cpu, u64 slot, u64 late_ns, u64 *until);
	bool (*job_done)(int cpu, struct sched_tt_task *task, u64 *until);
	void (*wakes)(struct sched_tt_task *task);
	void (*sleeps)(struct sched_tt_task *task, u64 ran_ns, ktime_t alarm);
	void (*unbound)(struct sched_tt_task *task);
};

/*
 * Slot n starts at @epoch + n * @slot_ns on CLOCK_MONOTONIC, and the first question is about
 * @first_slot. One manager at a time. With no CPU left over, it must leave slots to Linux.
 */
int sched_tt_start(const struct sched_tt_manager *manager, const struct cpumask *cores,
		   ktime_t epoch, u64 slot_ns, u64 first_slot);
#define SCHED_TT_CAN_ADD_CORES
/*
 * Makes @cpu a TT core too, without disturbing the others. Its first question is about @slot, which
 * has begun, or a later one. Fails with -EINVAL unless that leaves the host a CPU.
 */
int sched_tt_add_core(int cpu, u64 slot);
#ifdef CONFIG_SCHED_CLASS_TT
#define SCHED_TT_CAN_HIDE_DISPATCH
/*
 * Before the start: each slot truly begins @hide_ns after the time above, and each core learns
 * when to switch so that its thread leaves the kernel just then. 0 turns that off.
 */
void sched_tt_hide_dispatch(u64 hide_ns);
#endif
/* The last answer to @cpu no longer holds. From any context, under any lock. */
void sched_tt_ask_again(int cpu);
/* Unbinds every thread. The manager gets no call after this returns. */
void sched_tt_stop(void);

/* Confines a manager's own kernel thread to the host's housekeeping CPUs. May sleep. */
void sched_tt_keep_off_cores(struct task_struct *p);

void sched_tt_task_init(struct sched_tt_task *task);
/* Unbinds @task and forgets it. @task_for_slot must have stopped returning it. */
void sched_tt_task_destroy(struct sched_tt_task *task);

/*
 * Makes @p SCHED_TT, on core @cpu until @task gets a slot on another. Fails with
 * -EPERM without CAP_SYS_NICE, -ESRCH if @p is dying, -EBUSY if either is bound
 * already, and -EINVAL for a kernel thread or a SCHED_DEADLINE one.
 */
int sched_tt_bind(struct sched_tt_task *task, struct task_struct *p, int cpu, unsigned int flags);
/* Gives the thread, if there is one, its former policy and affinity, or those it has asked for since. */
void sched_tt_unbind(struct sched_tt_task *task);

static inline bool sched_tt_task_is_bound(const struct sched_tt_task *task)
{
	return READ_ONCE(task->thread);
}

/* The bound thread's ID in the caller's namespace, or 0. */
pid_t sched_tt_task_tid(struct sched_tt_task *task);

#endif /* _LINUX_SCHED_TT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * ssm.ko: the slot-shifting core as SCHED_TT's manager.
 *
 * Lock order: ssm_mutex, the class's binding mutex, a runqueue lock, a task's lock,
 * a core's lock, and then the lock of the notices or that of an account.
 */
#ifndef SSM_MODULE_H
#define SSM_MODULE_H

#include <linux/cpumask.h>
#include <linux/fs.h>
#include <linux/hrtimer.h>
#include <linux/poll.h>
#include <linux/rtmutex.h>
#include <linux/sched/tt.h>
#include <linux/xarray.h>

#include "compat.h"
#include "recorder.h"
#include "ssm.h"
#include "validate.h"

/* These cannot change while the schedule runs, except that it can take more cores. */
struct ssm_settings {
	u64 slot_ns;
	u64 lead_ns; /* how long before a boundary the manager decides; 0 for a tenth of a grain */
	u64 dispatch_ns;
	u64 early_ns; /* how long before a boundary the TT cores switch */
	bool early_auto; /* or each learns how long */
	bool local; /* each TT core decides for itself, and there is no manager */
	bool tai; /* slot 0 began at @base_time_ns on CLOCK_TAI */
	u64 base_time_ns;
	u32 housekeeping_budget;
	u32 housekeeping_period;
	struct cpumask cores;
};

/* What sysfs shows without a lock, since any user may read it and then be starved. */
struct ssm_summary {
	bool running;
	atomic64_t slots_missed;
	atomic64_t late_decisions;
};

#define SSM_RESPONSE_SECONDS 61

struct ssm_responses {
	atomic64_t woke_ns; /* while the thread sleeps, its alarm or 0 */
	/* A ring. In each entry a second, above the longest that ended in it, in microseconds. */
	atomic64_t worst[SSM_RESPONSE_SECONDS];
};

#define SSM_WORK_LOTS 8

struct ssm_work {
	u64 began_ns;
	u64 last_ns; /* when its latest piece began */
	u64 ns;
};

/* As the dispatcher counts them. */
struct ssm_losses {
	u64 ns;
	u64 interrupts;
};

struct ssm_account {
	/* An undisturbed turn needs no more than these, and no lock. */
	u64 lost_before_turn; /* its latest */
	u64 least_lost_ns; /* in all, after a wait that the dispatcher may not count; or 0 */
	u64 clean_turns;
	u64 turn_start; /* a slot */
	u64 woke_at; /* in ticks */
	u64 marked_ns; /* when a recorder last noted its trouble */
	bool still_waits; /* from its last turn into the one that is beginning */

	raw_spinlock_t lock; /* for all the rest */
	/* Its promise. The job is its first, with the budget of them all; 0 until it is admitted. */
	struct ssm_job_spec job;
	u32 period;
	struct ssm_fraction fraction;
	bool on_event;
	u64 tolerance_ns;

	u64 opened_ns;
	u64 missed_ns;
	u64 stall_ns; /* of that, the latest slots in a row */
	u64 stall_end;
	u64 tallied_ns; /* of its lost time */
	u64 lost_by_last_sleep;
	struct ssm_losses before_news;
	u64 in_debt_until_ns; /* when the budget that its last late answer used is back */
	bool has_started_up;
	struct {
		u64 end; /* a slot */
		u64 lost_ns;
		u64 excused_ns;
		bool is_short;
	} tally; /* of one period */
	u32 latest_work;
	struct ssm_work work[SSM_WORK_LOTS];
	struct ssm_ioc_account shown;
};

struct ssm_host_task {
	struct ssm_task scheduled;
	struct sched_tt_task dispatched;
	struct ssm_responses responses;
	struct ssm_account account;
	struct rcu_head rcu;
	struct hrtimer retirement;
	u32 id;
	u32 flags;
	u32 bind_flags;
	bool thread_left;
	bool in_request;
	char label[SSM_LABEL_SIZE];
	char name[SSM_NAME_SIZE];
};

/* Serialises all that is not per slot. An rt-mutex, because TT threads may take it. */
extern struct rt_mutex ssm_mutex;
DEFINE_LOCK_GUARD_0(ssm, rt_mutex_lock(&ssm_mutex), rt_mutex_unlock(&ssm_mutex))

/* manager.c */
extern struct ssm_settings ssm_settings;
extern struct ssm *ssm_schedule; /* NULL while stopped */
extern struct ssm_summary ssm_summary;

void ssm_manager_init(void);
int ssm_start(void);
int ssm_take_core(unsigned int cpu);
void ssm_stop(void);
int ssm_manager_cpu(void);
/* After a change, which may bring turns that need deciding sooner. */
void ssm_call_manager(void);
/* The caller's CPU may be a TT core that has nothing better to do. */
void ssm_use_idle_time(void);
int ssm_errno(enum ssm_result result);

/* clock.c */
static inline u64 ssm_grain_ns(void)
{
	return max(ssm_settings.slot_ns, SSM_SHORTEST_GRAIN_NS);
}

/* Could Linux live on it? Dispatches would eat up a shorter turn. */
static inline bool ssm_housekeeping_suffices(void)
{
	return ssm_settings.housekeeping_budget * ssm_settings.slot_ns >= SSM_SHORTEST_GRAIN_NS;
}

int ssm_clock_start(u64 *first_slot);
void ssm_clock_stop(void);
ktime_t ssm_epoch_ns(void);
/* These go by the earliest that the cores may switch, which can be before the boundary. */
ktime_t ssm_slot_start(u64 slot);
u64 ssm_slot_at(ktime_t time);
u64 ssm_current_slot(void);
/* How far CLOCK_TAI has been set forward since the start. */
s64 ssm_clock_step_ns(void);
void ssm_report_clock_step(void);

/* wakeups.c */
#ifdef SCHED_TT_HAS_FINE_TIME
void ssm_thread_wakes(struct sched_tt_task *dispatched);
void ssm_thread_sleeps(struct sched_tt_task *dispatched, u64 ran_ns, ktime_t alarm);
#else
bool ssm_thread_wakes(struct sched_tt_task *dispatched);
void ssm_thread_sleeps(struct sched_tt_task *dispatched, u64 ran_ns);
#endif
void ssm_forget_alarm(struct ssm_host_task *task);
/* In this second and the @seconds before it. */
u64 ssm_worst_response_ns(const struct ssm_responses *responses, u32 seconds);

/* account.c. Unless they read or set up, these need interrupts off. */
void ssm_account_init(struct ssm_account *account);
void ssm_account_set_terms(struct ssm_host_task *task, const struct ssm_task_spec *spec);
void ssm_account_expect_thread(struct ssm_account *account);
void ssm_account_wait(struct ssm_host_task *task, u64 ns);
/* Returns all that @task has lost so far. */
u64 ssm_account_settle_turn(struct ssm_host_task *task);
void ssm_account_miss(struct ssm_host_task *task, u64 slot, u32 nr_slots);
void ssm_account_answer(struct ssm_host_task *task, u64 woke_ns, u64 now_ns, u64 ran_ns);
void ssm_account_read(struct ssm_host_task *task, bool take_news, struct ssm_ioc_account *copy);
long ssm_ioctl_accounts(const struct ssm_ioc_accounts __user *argument);

/* What a period may lose. */
static inline u64 ssm_account_tolerance_ns(const struct ssm_host_task *task)
{
	return READ_ONCE(task->account.tolerance_ns);
}

static inline u64 ssm_lost_ns(const struct ssm_host_task *task)
{
	/* Pairs with the release in make_up_for_dispatcher(). */
	u64 least_ns = smp_load_acquire(&task->account.least_lost_ns);

	return max_t(u64, atomic64_read(&task->dispatched.lost_ns), least_ns);
}

/* The dispatcher counts the last of a turn's losses after its end, so the next one settles it. */
static __always_inline void ssm_account_begin_turn(struct ssm_host_task *task, u64 slot)
{
	struct ssm_account *account = &task->account;
	u64 lost_ns = atomic64_read(&task->dispatched.lost_ns);

	if (likely(lost_ns - account->lost_before_turn <= SSM_FIRST_BUCKET_NS &&
		   !READ_ONCE(account->least_lost_ns)))
		WRITE_ONCE(account->clean_turns, account->clean_turns + 1);
	else
		lost_ns = ssm_account_settle_turn(task);
	WRITE_ONCE(account->lost_before_turn, lost_ns);
	WRITE_ONCE(account->turn_start, slot);
}

/* blame.c */
void ssm_account_blame(struct ssm_host_task *task, const struct ssm_ioc_culprit *culprit, u64 ns);
void ssm_blame_timer(struct ssm_ioc_culprit *all, struct ssm_losses losses);

/* closings.c */
void ssm_closing_keep(struct ssm_host_task *task);
long ssm_ioctl_closing(struct ssm_ioc_closing __user *argument);
void ssm_closings_exit(void);

/* vetoes.c */
int ssm_vetoes_init(void);
void ssm_vetoes_exit(void);
bool ssm_host_is_going_to_sleep(void);

/* tasks.c */
extern struct xarray ssm_tasks;

struct ssm_host_task *ssm_host_task_create(const struct ssm_ioc_task *request);
int ssm_host_task_register(struct ssm_host_task *task);
void ssm_host_task_destroy(struct ssm_host_task *task);
int ssm_host_task_bind(struct ssm_host_task *task, const struct ssm_ioc_binding *binding, u32 core);
void ssm_host_task_unbind(struct ssm_host_task *task);
void ssm_reap_soon(void);
void ssm_reap_at(struct ssm_host_task *task, u64 slot);
void ssm_reap(void);

/* transaction.c, state.c */
long ssm_ioctl_change(unsigned int command, struct ssm_ioc_change __user *argument);
/* All but its jobs. */
void ssm_describe_task(struct ssm_host_task *task, struct ssm_ioc_task *out);
void ssm_describe_loss(struct ssm_host_task *task, struct ssm_ioc_loss *loss);
long ssm_ioctl_state(struct ssm_ioc_state __user *argument);
long ssm_ioctl_losses(const struct ssm_ioc_losses __user *argument);

/* notices.c */
void ssm_notice_post(u32 kind, u32 task, u64 slot);
u64 ssm_notices_posted(void);
void ssm_defer_work(void);
void ssm_move_worker_off_cores(void);
int ssm_notices_init(void);
void ssm_notices_exit(void);
int ssm_notices_open(struct inode *inode, struct file *file);
ssize_t ssm_notices_read(struct file *file, char __user *buffer, size_t size, loff_t *position);
__poll_t ssm_notices_poll(struct file *file, poll_table *wait);

/* device.c, sysfs.c */
int ssm_device_init(void);
void ssm_device_exit(void);
int ssm_sysfs_init(void);
void ssm_sysfs_exit(void);

#endif /* SSM_MODULE_H */

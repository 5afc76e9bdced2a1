/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * The interface of /dev/ssm. docs/kernel-interface.md describes it.
 *
 * All times are in slots. Unknown flags and reserved fields must be 0, and
 * strings must end in NUL. A call that fails changes nothing.
 */
#ifndef SSM_IOCTL_H
#define SSM_IOCTL_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define SSM_NAME_SIZE 288
#define SSM_LABEL_SIZE 320
#define SSM_OWNER_SIZE 320 /* its former name */

struct ssm_ioc_job {
	__u32 core;
	__u32 offset;
	__u32 deadline;
	__u32 budget;
};

#define SSM_BIND_IGNORE_YIELD 0x1 /* sched_yield() does not end the job */
#define SSM_BIND_UNTIL_SIGTERM 0x2 /* SIGTERM to the process unbinds the thread */
#define SSM_BIND_REPORTS_COMPLETION 0x4 /* count overruns even before the first yield */
#define SSM_BIND_FLAGS 0x7 /* those that every version of the module has */
#define SSM_BIND_KEEP_LABEL 0x8 /* the task and its label stay when the thread leaves */
#define SSM_BIND_RELABEL 0x10 /* only sets the label and that flag, even if the task is bound */

struct ssm_ioc_binding {
	__s32 tid; /* 0 for no thread */
	__s32 pid; /* if not 0, the process that the thread must belong to */
	__u32 flags;
	__u32 reserved;
	union {
		char label[SSM_LABEL_SIZE]; /* for user space; the module only keeps it */
		char owner[SSM_LABEL_SIZE]; /* its former name */
	};
};

#define SSM_TASK_BACKGROUND 0x1 /* also takes idle slots */
#define SSM_TASK_TRANSIENT 0x2 /* is removed when its thread exits or is killed */
#define SSM_TASK_TABLE 0x4 /* part of the offline table; the module only keeps this */
#define SSM_TASK_EVENT 0x8 /* its one job is released when its thread wakes */
#define SSM_TASK_FLAGS 0xf
/*
 * For a rate that comes to no whole number of slots. The flags' upper 24 bits, if not 0, say how
 * many periods the member @period is the length of.
 */
#define SSM_TASK_PERIODS_SHIFT 8

struct ssm_ioc_task {
	__u32 id; /* 0 asks for a new task, whose ID is written back */
	__u32 flags;
	__u32 period; /* 0 for an aperiodic job */
	__u32 nr_jobs; /* the tasks' jobs follow one another in the array of jobs */
	/* Only written. */
	__u64 first_release;
	__u64 slots_given;
	__u64 slots_missed;
	__u64 overruns;
	struct ssm_ioc_binding binding;
	char name[SSM_NAME_SIZE];
};

#define SSM_REASON_OVERLOAD 1
#define SSM_REASON_CLASH 2
#define SSM_REASON_LONG_CYCLE 3
#define SSM_REASON_NO_SPARE 4
#define SSM_REASON_NO_BOUNDARY 5
#define SSM_REASON_TOO_MANY 6
#define SSM_REASON_CROWDED 7
#define SSM_REASON_TOO_HARD 8
#define SSM_REASON_UNSETTLED 9

struct ssm_ioc_refusal {
	__u32 reason;
	__u32 core;
	__u32 largest_budget;
	__u32 cycle;
	union {
		__u32 slot; /* with SSM_REASON_CLASH */
		__u32 spare; /* with SSM_REASON_NO_SPARE */
		__u32 length; /* with SSM_REASON_CROWDED and SSM_REASON_TOO_HARD */
		__u32 pause; /* after a switch: how long a changed task may get no budget */
	};
	__u32 period;
	__u32 nearby_period;
	union {
		__u32 shortest_deadline; /* 0 if no longer one would help */
		__u32 reserved;
	};
	union {
		__u64 needed;
		__u64 cuts_periods; /* after a switch: 1 if it fitted only by ending periods early */
	};
};

#define SSM_CHANGE_DRY_RUN 0x1
#define SSM_CHANGE_TRIED 0x2 /* a dry run has just passed, so the module makes none of its own */

struct ssm_ioc_change {
	__u64 tasks; /* struct ssm_ioc_task * */
	__u64 jobs; /* struct ssm_ioc_job * */
	__u32 nr_tasks;
	__u32 nr_jobs;
	__u32 flags;
	__u32 reserved;
	/* Only written: the first on success, the second with ENOSPC or for its pause. */
	__u64 start;
	struct ssm_ioc_refusal refusal;
};

struct ssm_ioc_remove {
	__u64 ids; /* __u32 * */
	__u32 nr_ids;
	__u32 reserved;
};

struct ssm_ioc_bind {
	__u32 id;
	__u32 reserved;
	struct ssm_ioc_binding binding;
	char name[SSM_NAME_SIZE]; /* if not empty, the task's new name */
};

struct ssm_ioc_core {
	__u32 core;
	__u32 cycle;
	__u64 booked;
	__u64 late_decisions;
	__u64 slots_missed;
	__u64 slots_given;
	__u64 overruns;
};

#define SSM_STATE_LOCAL 0x1 /* there is no central manager */
#define SSM_STATE_TAI 0x2 /* slots are anchored to CLOCK_TAI */
#define SSM_STATE_EARLY_AUTO 0x4 /* each core learns how early to switch; early_ns is 0 */
#define SSM_STATE_HAS_KEEP_LABEL 0x8 /* the module knows those two flags of a binding */
#define SSM_STATE_HAS_TRIED 0x10 /* and SSM_CHANGE_TRIED */

/* Each count goes in as the array's room and comes back as the number there are. */
struct ssm_ioc_state {
	__u64 cores; /* struct ssm_ioc_core * */
	__u64 tasks; /* struct ssm_ioc_task * */
	__u64 jobs; /* struct ssm_ioc_job * */
	__u32 nr_cores;
	__u32 nr_tasks;
	__u32 nr_jobs;
	__u32 reserved;
	/* Only written. */
	__u64 slot_ns;
	__s64 epoch_ns; /* when slot 0 began, on CLOCK_MONOTONIC */
	__u64 slot;
	__u32 housekeeping_budget;
	__u32 housekeeping_period;
	__u32 settings;
	__u32 early_ns;
	__u64 base_time_ns;
	__s64 clock_step_ns; /* how far CLOCK_TAI has been set forward since the start */
};

/* What a task has lost within its own turns. All 0 if there is no such task. */
struct ssm_ioc_loss {
	__u32 id;
	__u32 reserved;
	/* Only written. */
	__u64 lost_ns;
	__u64 interrupts;
	/* Of an event-triggered task. A response lasts from a wake-up to the next sleep. */
	__u64 exhaustions; /* times that it was awake with no budget left */
	__u64 recent_response_ns; /* the longest in this second and the one before */
	__u64 worst_response_ns; /* the longest in the last minute */
};

struct ssm_ioc_losses {
	__u64 losses; /* struct ssm_ioc_loss * */
	__u32 nr_losses;
	__u32 reserved;
};

#define SSM_CULPRIT_THREAD 1
#define SSM_CULPRIT_DEVICE 2 /* the handler of interrupt number @id */
#define SSM_CULPRIT_VECTOR 3 /* an interrupt that has a name and no number */
#define SSM_CULPRIT_UNSEEN 4 /* the slot timer came late, while thread @id had the core */

/* The name of the vector that gets what the other culprits leave of a task's loss. */
#define SSM_LOCAL_TIMER "Local timer"

/* What had a task's core in its place. All times from here on are in nanoseconds. */
struct ssm_ioc_culprit {
	__u64 ns;
	__u32 times;
	__u32 kind; /* 0 for none */
	__s32 id;
	__s32 pid; /* 0 if that is not known */
	char name[32];
	char process[16];
};

#define SSM_CULPRITS 6
#define SSM_BUCKETS 20
#define SSM_FIRST_BUCKET_NS 8000

/* Each bucket ends at twice the time of the one before it, and the last never. */
struct ssm_ioc_histogram {
	__u64 counts[SSM_BUCKETS];
	__u64 sum_ns;
};

/* The answers of an event-triggered task that came late for one cause. */
struct ssm_ioc_late {
	__u64 count;
	__u64 worst_ns;
	__u64 needed_ns; /* the most that one of them needed, with its period's earlier ones */
};

struct ssm_ioc_news {
	__u64 short_periods;
	struct ssm_ioc_late over_budget;
	struct ssm_ioc_late robbed;
	struct ssm_ioc_culprit culprits[SSM_CULPRITS];
};

/* How well a task's promise has been kept. */
struct ssm_ioc_account {
	__u32 id; /* comes back as 0 if there is no such task */
	__u32 reserved;
	/* Only written. */
	__u64 age_ns;
	__u64 short_periods;
	__u64 late_answers;
	__u64 last_trouble_ns; /* on CLOCK_MONOTONIC: the latest of those with this policy, or 0 */
	__u64 overdue_ns; /* how long it has been awake, if that is past its deadline */
	__u64 worst_response_ns;
	struct ssm_ioc_histogram lateness; /* what each turn lost */
	struct ssm_ioc_histogram responses;
	struct ssm_ioc_news news; /* since they were last taken */
};

#define SSM_ACCOUNTS_TAKE_NEWS 0x1

struct ssm_ioc_accounts {
	__u64 accounts; /* struct ssm_ioc_account * */
	__u32 nr_accounts;
	__u32 flags;
};

/* A task that has ended. */
struct ssm_ioc_closing {
	struct ssm_ioc_task task;
	struct ssm_ioc_job job; /* its first, with the budget of them all */
	struct ssm_ioc_loss loss;
	struct ssm_ioc_account account;
	__u64 slot_ns;
	__u64 ended_ns; /* on CLOCK_MONOTONIC */
	__u64 nr_dropped; /* earlier ones that nobody took in time */
};

#define SSM_MOMENT_TURN 1 /* of task @id, or of none */
#define SSM_MOMENT_SWITCH 2 /* to thread @id */
#define SSM_MOMENT_HANDLER 3 /* of interrupt @id, or of one without a number if that is -1 */
#define SSM_MOMENT_HANDLER_END 4
#define SSM_MOMENT_LATE_TIMER 5 /* by @id nanoseconds */
#define SSM_MOMENT_TROUBLE 6 /* for task @id */

struct ssm_ioc_moment {
	__u64 time_ns; /* on CLOCK_MONOTONIC */
	__u16 kind;
	__u16 sleeps; /* with a switch: the thread that leaves the core is not runnable */
	__s32 id;
	char name[16];
};

#define SSM_MOMENTS 2048

struct ssm_ioc_recording {
	__u64 moments; /* struct ssm_ioc_moment *, with room for SSM_MOMENTS; 0 to discard them */
	__u32 core;
	__u32 nr_moments; /* only written */
};

#define SSM_IOC_MAGIC 0xbb
#define SSM_IOC_STATE _IOWR(SSM_IOC_MAGIC, 1, struct ssm_ioc_state)
#define SSM_IOC_ADMIT _IOWR(SSM_IOC_MAGIC, 2, struct ssm_ioc_change)
#define SSM_IOC_SUBMIT _IOWR(SSM_IOC_MAGIC, 3, struct ssm_ioc_change)
#define SSM_IOC_SWITCH _IOWR(SSM_IOC_MAGIC, 4, struct ssm_ioc_change)
#define SSM_IOC_REMOVE _IOW(SSM_IOC_MAGIC, 5, struct ssm_ioc_remove)
#define SSM_IOC_BIND _IOW(SSM_IOC_MAGIC, 6, struct ssm_ioc_bind)
#define SSM_IOC_UNBIND _IOW(SSM_IOC_MAGIC, 7, __u32)
#define SSM_IOC_LOSSES _IOW(SSM_IOC_MAGIC, 8, struct ssm_ioc_losses)
#define SSM_IOC_ACCOUNTS _IOW(SSM_IOC_MAGIC, 9, struct ssm_ioc_accounts)
#define SSM_IOC_CLOSING _IOR(SSM_IOC_MAGIC, 10, struct ssm_ioc_closing)
#define SSM_IOC_RECORDING _IOWR(SSM_IOC_MAGIC, 11, struct ssm_ioc_recording)

#define SSM_IOC_EVENT_MISS 1
#define SSM_IOC_EVENT_OVERRUN 2
#define SSM_IOC_EVENT_UNBOUND 3 /* the task's thread exited, was killed or had its last slot */
#define SSM_IOC_EVENT_CLOCK_STEP 4 /* about no task */

/* What read() returns. A gap in the sequence means that the reader fell behind. */
struct ssm_ioc_event {
	__u64 sequence;
	__u64 slot;
	__u32 kind;
	__u32 task;
};

#endif /* SSM_IOCTL_H */

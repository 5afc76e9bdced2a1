/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * tt_stock.ko: <linux/sched/tt.h> for a kernel that has no SCHED_TT.
 *
 * A bound thread is SCHED_FIFO and pinned to its core. Outside its turns it sleeps in a gate,
 * which is task work that it runs before it returns to user space or enters a guest.
 *
 * Lock order: the binding mutex, any one of the other mutexes, a runqueue lock, a binding's
 * lock, a core's lock, the manager's locks. So nobody is woken under the last three.
 */
#ifndef TT_STOCK_INTERNAL_H
#define TT_STOCK_INTERNAL_H

#define pr_fmt(format) KBUILD_MODNAME ": " format

#include <linux/hashtable.h>
#include <linux/hrtimer.h>
#include <linux/refcount.h>
#include <linux/rtmutex.h>
#include <linux/sched/tt_rules.h>
#include <linux/smp.h>

/* The one above it is for this module's own threads. */
#define TT_PRIORITY (MAX_RT_PRIO - 2)
/* It counts neither as load nor as hung. Not "safe", since KVM holds the vCPU's mutex meanwhile. */
#define TT_PARKED (TASK_KILLABLE | TASK_NOLOAD | TASK_FREEZABLE_UNSAFE)
/* For intruders that have been told to wait and have not begun to. */
#define TT_NOTICES_PER_CORE 64

struct sched_attr;

enum tt_stage { TT_BINDING, TT_BOUND, TT_UNBINDING, TT_UNBOUND };

/*
 * One thread's time with one task. It can outlive both, since a thread may be on its way through
 * the gate. It holds the thread, counts in tt_users, and is freed through RCU.
 */
struct tt_binding {
	struct task_struct *thread;
	struct hlist_node node;
	struct list_head among_all;
	struct sched_tt_task *task; /* valid while TT_BOUND, and for a core while it is the owner */
	enum tt_stage stage; /* changes under the binding mutex and @lock */
	int cpu; /* where its latest turn was */
	unsigned int flags;
	refcount_t references;

	struct callback_head gate;
	int gate_is_queued;
	bool parked;
	bool yields;
	bool overstays; /* outside its turns, it used or lent its priority */
	int refuge; /* where tt_evict() last sent it, or -1 */
	bool dying;

	raw_spinlock_t lock;
	bool awake; /* as the manager was last told */
	u64 runtime_at_wake_up;
	struct hrtimer *held_timer; /* see alarms.c */
	struct hrtimer *sleep_timer; /* under the lock of that timer's base instead */
	const void *vcpu_timer; /* only to compare with */

	struct rt_mutex mutex;
	/* What this module last gave it. Anything else is somebody else's doing. */
	bool demoted;
	int pinned_to;
	/* What it gets back. */
	struct sched_tt_policy former;
	bool former_reset_on_fork;
	struct cpumask former_mask;
	/* What own_calls.c has kept Linux from seeing of the last request. */
	unsigned int asked_priority;
	bool asked_reset_on_fork;
	struct list_head awaits_policy;

	struct rcu_head rcu;
};

struct tt_notice {
	struct callback_head work;
	struct task_struct *thread; /* NULL while this is free */
	struct tt_core *core;
	bool overdue; /* it is still in the kernel after the grace */
	u8 lowered_from; /* its own priority, or 0; under the lowering mutex */
};

struct tt_core {
	raw_spinlock_t lock;
	int cpu;
	bool follows;
	struct sched_tt_task *task; /* whose turn it is */
	struct tt_binding *owner; /* that task's */
	struct hrtimer timer;
	ktime_t fired_at; /* when the latest timer of this CPU did */
	struct task_struct *running; /* stable under the core's runqueue lock */

	/* losses.c */
	ktime_t waiting_since;
	bool wait_is_a_dispatch;
	u64 interrupted_at;

	/* intruders.c */
	struct list_head intruders;
	bool release_at_switch; /* only the core itself uses this */
	ktime_t real_time_barred_until; /* 0 if it is not */
	struct {
		ktime_t end, turn_end;
	} bar; /* of the latest housekeeping turn */
	struct hrtimer bar_timer;

	/* helpers.c */
	struct task_struct *helper;
	int helper_is_called;
	struct tt_binding *overstayer;
	struct tt_binding *evictee;
	struct hrtimer grace_timer;

	struct task_struct *irq_thread; /* see irq_threads.c */

	int is_asked;
	struct irq_work asked_here;
	call_single_data_t asked_from_afar;
	struct tt_notice notices[TT_NOTICES_PER_CORE];
};

DECLARE_PER_CPU(struct tt_core, tt_cores);

/* Constant while a manager is attached. */
struct tt_timetable {
	const struct sched_tt_manager *manager;
	ktime_t epoch;
	ktime_t first_boundary;
	u64 slot_ns;
	u64 grain_ns;
	u64 grace_ns; /* how long another thread may take to make way */
	struct cpumask cores;
	bool has_other_cpus; /* on which the steward runs */
};

extern struct tt_timetable tt_timetable;
/* Bindings and notices. A thread may still run this module's code for each. */
extern atomic_t tt_users;
extern DECLARE_HASHTABLE(tt_bindings, 10);
/* The same ones, since a walk through the buckets is slow however few there are. */
extern struct list_head tt_all_bindings;

/* The result stays valid under RCU, or for as long as preemption is off. */
static __always_inline struct tt_binding *tt_binding_of(struct task_struct *p)
{
	struct tt_binding *binding;

	hash_for_each_possible_rcu(tt_bindings, binding, node, (unsigned long)p,
				   rcu_read_lock_any_held()) {
		if (binding->thread == p)
			return binding;
	}
	return NULL;
}

static inline bool tt_is_bound(struct task_struct *p)
{
	guard(rcu)();
	return tt_binding_of(p);
}

static inline bool tt_is_owner(struct tt_binding *binding)
{
	return READ_ONCE(per_cpu(tt_cores, READ_ONCE(binding->cpu)).owner) == binding;
}

/* Has it the priority and the affinity that a turn needs? */
static __always_inline bool tt_is_in_order(struct tt_binding *binding)
{
	struct task_struct *p = binding->thread;

	return !READ_ONCE(binding->overstays) && READ_ONCE(p->policy) == SCHED_FIFO &&
	       READ_ONCE(p->rt_priority) == TT_PRIORITY && READ_ONCE(p->nr_cpus_allowed) == 1 &&
	       cpumask_test_cpu(READ_ONCE(binding->cpu), &p->cpus_mask);
}

static inline bool tt_owner_wants_core(struct tt_core *core)
{
	struct tt_binding *owner = core->owner;

	lockdep_assert_held(&core->lock);
	if (!owner)
		return false;
	return READ_ONCE(owner->thread->on_rq) ||
	       (READ_ONCE(owner->parked) && !(READ_ONCE(owner->thread->__state) & TASK_FROZEN));
}

/* Otherwise Linux preempts @running for the owner by itself. */
static inline bool tt_outranks_owner(struct task_struct *running)
{
	return running->prio <= MAX_RT_PRIO - 1 - TT_PRIORITY || running->dl_server;
}

/* For a thread that is not bound. See intruders.c. */
static inline bool tt_can_be_lowered(struct task_struct *p)
{
	return READ_ONCE(p->rt_priority) >= TT_PRIORITY && !(p->flags & PF_KTHREAD);
}

/* alarms.c */
void tt_alarms_init(void);
void __tt_on_timer_queued(struct hrtimer *timer);
void __tt_on_timer_dequeued(struct hrtimer *timer);
ktime_t tt_hold_timer(struct tt_binding *binding);
void tt_hold_parked_timer(struct tt_binding *binding);
void tt_release_timer(struct tt_binding *binding, ktime_t before);
void tt_release_overdue_timer(struct tt_binding *binding);
void tt_on_vcpu_timer_expiry(struct hrtimer *timer);

/* The function of every sleeper's timer. Linux does not export it. */
extern enum hrtimer_restart (*tt_wake_sleeper)(struct hrtimer *timer);

static __always_inline void tt_on_timer_queued(struct hrtimer *timer)
{
	if (unlikely(timer->function == tt_wake_sleeper))
		__tt_on_timer_queued(timer);
}

static __always_inline void tt_on_timer_dequeued(struct hrtimer *timer)
{
	if (unlikely(timer->function == tt_wake_sleeper))
		__tt_on_timer_dequeued(timer);
}

/* The function of every vCPU's APIC timer, once vcpu.c has found it. */
extern void *tt_apic_timer_function;

static __always_inline void tt_on_timer_expiry(struct hrtimer *timer, ktime_t now)
{
	__this_cpu_write(tt_cores.fired_at, now);
	if (unlikely(timer->function == READ_ONCE(tt_apic_timer_function)))
		tt_on_vcpu_timer_expiry(timer);
	else
		tt_on_timer_dequeued(timer);
}

/* bind.c */
void tt_binding_put(struct tt_binding *binding);
void tt_allow_binding(void);
void tt_unbind_all(void);
void tt_unbind_exiting(struct tt_binding *binding);
bool tt_any_bound(void);
void tt_inspect_bindings(void);

/* gate.c */
void tt_gate_init(struct tt_binding *binding);
void tt_close_gate(struct tt_binding *binding);
void tt_close_gate_at_exit(struct tt_binding *binding);
void tt_wake_if_parked(struct tt_binding *binding);
void tt_remove_gate(struct tt_binding *binding);

/* helpers.c */
void tt_helpers_init(struct tt_core *core);
int tt_start_helpers(void);
int tt_start_helper(int cpu);
void tt_keep_steward_off_cores(void);
void tt_stop_helpers(void);
void tt_call_helper(struct tt_core *core);
void tt_call_steward(void);
void tt_demote_soon(struct tt_binding *binding);
void tt_start_grace(struct tt_core *core);
void tt_end_grace(struct tt_core *core);

/* intruders.c */
void tt_intruders_init(struct tt_core *core);
void tt_bar_real_time(struct tt_core *core, ktime_t now, ktime_t turn_end);
void tt_hold_if_barred(struct tt_core *core, struct task_struct *p);
void tt_release_an_intruder(struct tt_core *core);
void tt_note_overdue_intruder(struct tt_core *core);
void tt_lower_overdue_intruders(struct tt_core *core);
void tt_take_back_sleepers_notices(struct tt_core *core);
void tt_release_all_intruders(struct tt_core *core);

/* irq_threads.c */
void tt_on_kernel_thread_wake_up(struct task_struct *p);
void tt_move_irq_thread_soon(struct tt_core *core);
struct task_struct *tt_create_irq_mover(void);
void tt_put_irq_threads_back(void);

/* kprobes.c */
int tt_kprobes_init(void);
void tt_kprobes_exit(void);

/* life.c */
void tt_on_new_thread(struct task_struct *child);
void tt_on_exit(void);
void tt_on_signal(int signal, struct task_struct *p);
void tt_unbind_soon(struct tt_binding *binding);

/* losses.c */
void tt_owner_stops_waiting(struct tt_core *core);
void tt_on_interrupt(void);
void tt_on_interrupt_end(void);

/* A wait that nobody else prolongs is the ordinary cost of a dispatch. */
static inline void tt_owner_waits(struct tt_core *core, ktime_t since, bool is_a_dispatch)
{
	lockdep_assert_held(&core->lock);
	if (!core->waiting_since) {
		core->waiting_since = since;
		core->wait_is_a_dispatch = true;
	}
	core->wait_is_a_dispatch &= is_a_dispatch;
}

/* own_calls.c */
void tt_on_yield(void);
void tt_on_policy_request(struct task_struct *p, struct sched_attr *attr);

/* placement.c */
bool tt_is_privileged(struct task_struct *p);
void tt_choose_other_cpus(const struct cpumask *preferred, struct cpumask *mask);
void tt_note_former_settings(struct tt_binding *binding);
int tt_take_thread(struct tt_binding *binding);
void tt_evict(struct tt_binding *binding);
void tt_put_in_order(struct tt_binding *binding);
int tt_give_policy_back(struct tt_binding *binding);
int tt_give_thread_back(struct tt_binding *binding);

/* policy_restore.c */
int tt_policy_restore_init(void);
void tt_policy_restore_exit(void);
void tt_restore_policy_later(struct tt_binding *binding);
bool tt_restore_policies(struct task_struct *p);

/* probes.c */
int tt_probes_init(void);
void tt_probes_exit(void);

/* slots.c */
void tt_slots_init(struct tt_core *core);
void tt_end_job(struct tt_binding *binding);
void tt_announce_thread(struct sched_tt_task *task);
void tt_forget_binding(struct tt_binding *binding);
void tt_forget_task(struct sched_tt_task *task);

/* switches.c */
void tt_report_awake(struct tt_binding *binding);
void tt_report_asleep(struct tt_binding *binding, ktime_t alarm);
void tt_on_new_priority(struct task_struct *p);
void tt_on_wake_up(void *unused, struct task_struct *p);
void tt_on_switch(void *unused, bool preempt, struct task_struct *prev, struct task_struct *next,
		  unsigned int prev_state);

/* task_work.c */
bool tt_work_add(struct task_struct *p, struct callback_head *work, bool list_is_open);
bool tt_work_cancel(struct task_struct *p, struct callback_head *work);

/* vcpu.c */
struct hrtimer *tt_loaded_vcpus_timer(void);
bool tt_interrupt_ended_guest(void);
void tt_warn_of_unknown_vcpus(void);
void tt_vcpu_init(void);
void tt_vcpu_exit(void);

/* Only hypervisors have such notifiers. */
static inline bool tt_has_vcpu_loaded(struct task_struct *p)
{
#ifdef CONFIG_PREEMPT_NOTIFIERS
	return !hlist_empty(&p->preempt_notifiers);
#else
	return false;
#endif
}

#endif /* TT_STOCK_INTERNAL_H */

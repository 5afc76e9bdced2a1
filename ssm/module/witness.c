// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds out what has a task's core while the task wants it, through Linux's tracepoints.
 *
 * The local timer's are left alone, since every dispatch would pay for them. Its time is what
 * remains of the loss that the dispatcher counts.
 */
#include <linux/interrupt.h>
#include <linux/uaccess.h>
#include <trace/events/irq.h>
#include <trace/events/sched.h>

#include "tracepoints.h"
#include "witness.h"

#define CALM_NS (2 * NSEC_PER_SEC)
#define TOLERATED_PARTS_OF_GRAIN 16

DEFINE_PER_CPU(struct ssm_witness, ssm_witnesses);

static struct ssm_ioc_culprit thread_as_culprit(u32 kind, struct task_struct *thread)
{
	struct ssm_ioc_culprit culprit = {
		.times = 1, .kind = kind, .id = thread->pid, .pid = thread->tgid
	};

	memcpy(culprit.name, thread->comm, sizeof(thread->comm) - 1);
	/* A thread that has been released may have outlived its leader. */
	guard(rcu)();
	if (pid_alive(thread))
		memcpy(culprit.process, thread->group_leader->comm, sizeof(culprit.process) - 1);
	return culprit;
}

/* Trouble that goes on is in every recording, and must not keep that of others out. */
void ssm_witness_trouble(struct ssm_host_task *task)
{
	u64 now_ns = ktime_get_ns(), last_ns = READ_ONCE(task->account.marked_ns);

	WRITE_ONCE(task->account.marked_ns, now_ns);
	ssm_recorder_note_trouble(&this_cpu_ptr(&ssm_witnesses)->recorder, task->id,
				  !last_ns || now_ns - last_ns > CALM_NS);
}

static void blame(struct ssm_host_task *task, const struct ssm_ioc_culprit *culprit, u64 ns)
{
	ssm_account_blame(task, culprit, ns);
	/* Its period may be found short only when this has left the recorder. */
	if (ns > ssm_account_tolerance_ns(task))
		ssm_witness_trouble(task);
}

/* One that waits for a lock lends its turn to the holder, and loses nothing by that. */
static bool waits_here(const struct ssm_host_task *task)
{
	struct task_struct *thread;

	guard(rcu)();
	thread = READ_ONCE(task->dispatched.thread);
	return thread && READ_ONCE(thread->on_rq) && task_cpu(thread) == smp_processor_id() &&
	       !READ_ONCE(thread->pi_blocked_on);
}

/* The owner has been without its core for the last @ns. A late timer makes its turn no longer. */
static void count_wait(const struct ssm_witness *witness, struct ssm_host_task *owner, s64 ns)
{
	s64 tolerated_ns = max(2 * witness->patience_ns, ssm_grain_ns() / TOLERATED_PARTS_OF_GRAIN);

	ns -= max_t(s64, ktime_get_ns() - ssm_slot_start(witness->turn_end), 0);
	if (ns > tolerated_ns && waits_here(owner))
		ssm_account_wait(owner, ns);
}

/* @thread has had the core from @since to @now. */
static noinline void blame_thread(struct task_struct *thread, u64 since, u64 now)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	struct ssm_host_task *owner = READ_ONCE(witness->owner);
	struct ssm_ioc_culprit culprit;
	u64 ns;

	if (!owner || READ_ONCE(owner->dispatched.thread) == thread ||
	    !READ_ONCE(owner->scheduled.awake))
		return;
	since = max(since, READ_ONCE(owner->account.woke_at));
	if (now <= since + witness->patience)
		return;
	culprit = thread_as_culprit(SSM_CULPRIT_THREAD, thread);
	ns = ssm_ticks_to_ns(now - since);
	blame(owner, &culprit, ns);
	count_wait(witness, owner, ns);
}

/* The thread that held the timer up may have left the core before the interrupt got through. */
static struct ssm_ioc_culprit unseen_time(const struct ssm_witness *witness, u64 late_ns)
{
	u64 halfway = ssm_ticks() - ssm_ns_to_ticks(late_ns / 2);
	struct ssm_ioc_culprit culprit = { .kind = SSM_CULPRIT_UNSEEN };

	for (const struct ssm_stint *stint = witness->stints; stint < witness->stints + SSM_STINTS;
	     stint++) {
		if (halfway < stint->began || halfway >= stint->ended || stint->tid == current->pid)
			continue;
		culprit.id = stint->tid;
		memcpy(culprit.name, stint->name, sizeof(stint->name) - 1);
		return culprit;
	}
	return thread_as_culprit(SSM_CULPRIT_UNSEEN, current);
}

static struct ssm_ioc_culprit find_staller(const struct ssm_witness *witness, u64 late_ns)
{
	u64 began = witness->handler.began, ended = witness->handler.ended;

	/* The timer has waited for a handler only if that has just ended. */
	if (ended < began || ssm_ticks_to_ns(ended - began) < late_ns / 2 ||
	    ssm_ticks() - ended > witness->patience)
		return unseen_time(witness, late_ns);
	return witness->handler.culprit;
}

/* One stall is missed grain by grain. The first grain knows best how long it was. */
static void blame_late_timer(struct ssm_witness *witness, struct ssm_host_task *task, u64 late_ns,
			     u64 lost_ns)
{
	bool is_new = witness->missed_by != witness->turn_end;

	if (is_new)
		witness->staller = find_staller(witness, late_ns);
	witness->staller.times = is_new;
	blame(task, &witness->staller, lost_ns);
}

noinline void ssm_witness_look_closer(struct ssm_host_task *task, s64 late_ns)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);

	blame_thread(current, witness->since, ssm_ticks());
	if (task && task == READ_ONCE(witness->owner) && READ_ONCE(task->account.least_lost_ns))
		WRITE_ONCE(task->account.still_waits,
			   READ_ONCE(task->dispatched.thread) != current && waits_here(task));
	if (late_ns <= (s64)witness->patience_ns)
		return;
	ssm_record(&witness->recorder, ssm_ticks(), SSM_MOMENT_LATE_TIMER,
		   min_t(u64, late_ns, S32_MAX), NULL, false);
	if (task && witness->missed_by != witness->turn_end)
		blame_late_timer(witness, task, late_ns, late_ns);
}

void ssm_witness_miss(struct ssm_host_task *task, u64 slot, u32 nr_slots)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	u64 lost_ns = nr_slots * ssm_settings.slot_ns;

	blame_late_timer(witness, task, max_t(s64, ktime_get_ns() - ssm_slot_start(slot), lost_ns),
			 lost_ns);
	witness->missed_by = witness->turn_end;
	ssm_account_miss(task, slot, nr_slots);
	ssm_witness_trouble(task);
}

static noinline void end_stint(struct task_struct *thread, u64 since, u64 now)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	struct ssm_stint *stint = &witness->stints[witness->next_stint++ % SSM_STINTS];

	stint->began = since;
	stint->ended = now;
	stint->tid = thread->pid;
	memcpy(stint->name, thread->comm, sizeof(stint->name));
	if (READ_ONCE(witness->owner))
		blame_thread(thread, since, now);
}

static void thread_switches(void *unused, bool preempt, struct task_struct *prev,
			    struct task_struct *next, unsigned int prev_state)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	u64 now = ssm_ticks(), since = witness->since;

	ssm_record(&witness->recorder, now, SSM_MOMENT_SWITCH, next->pid, next->comm, prev_state);
	witness->since = now;
	if (unlikely(now - since > witness->patience) && READ_ONCE(witness->patience))
		end_stint(prev, since, now);
}

static void begin_handler(u32 kind, int number, const char *name)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	struct ssm_ioc_culprit *culprit = &witness->handler.culprit;

	if (!READ_ONCE(witness->patience))
		return;
	witness->handler.owner = READ_ONCE(witness->owner);
	witness->handler.began = ssm_ticks();
	culprit->times = 1;
	culprit->kind = kind;
	culprit->id = number;
	/* The name is a device's, which may be gone by the time that anybody reads it. */
	if (kind == SSM_CULPRIT_DEVICE)
		strscpy_pad(culprit->name, name ?: "");
	else
		memcpy(culprit->name, name, sizeof(culprit->name));
	ssm_record(&witness->recorder, witness->handler.began, SSM_MOMENT_HANDLER, number,
		   culprit->name, false);
}

static void end_handler(void)
{
	struct ssm_witness *witness = this_cpu_ptr(&ssm_witnesses);
	struct ssm_host_task *owner = READ_ONCE(witness->owner);
	u64 began = witness->handler.began, now = ssm_ticks();

	if (began <= witness->handler.ended)
		return;
	witness->handler.ended = now;
	ssm_record(&witness->recorder, now, SSM_MOMENT_HANDLER_END, 0, NULL, false);
	/* One that ends a turn, or wakes the owner, has taken nothing from it. */
	if (!owner || owner != witness->handler.owner || witness->since > began ||
	    !READ_ONCE(owner->scheduled.awake) || READ_ONCE(owner->account.woke_at) > began)
		return;
	witness->since += now - began;
	blame(owner, &witness->handler.culprit, ssm_ticks_to_ns(now - began));
}

static void device_interrupts(void *unused, int irq, struct irqaction *action)
{
	begin_handler(SSM_CULPRIT_DEVICE, irq, action->name);
}

static void device_is_done(void *unused, int irq, struct irqaction *action, int result)
{
	end_handler();
}

#ifdef CONFIG_X86
static void vector_begins(void *name, int vector)
{
	begin_handler(SSM_CULPRIT_VECTOR, -1, name);
}

static void vector_ends(void *unused, int vector)
{
	end_handler();
}

/* As /proc/interrupts has them. */
static char vector_names[][sizeof_field(struct ssm_ioc_culprit, name)] = {
	"Rescheduling", "Function call", "IRQ work", "Thermal event"
};
#endif

static struct tt_probe probes[] = {
	{ "sched_switch", thread_switches },
	{ "irq_handler_exit", device_is_done },
	{ "irq_handler_entry", device_interrupts },
#ifdef CONFIG_X86
	{ "reschedule_exit", vector_ends, true },
	{ "reschedule_entry", vector_begins, true, vector_names[0] },
	{ "call_function_exit", vector_ends, true },
	{ "call_function_entry", vector_begins, true, vector_names[1] },
	{ "call_function_single_exit", vector_ends, true },
	{ "call_function_single_entry", vector_begins, true, vector_names[1] },
	{ "irq_work_exit", vector_ends, true },
	{ "irq_work_entry", vector_begins, true, vector_names[2] },
	{ "thermal_apic_exit", vector_ends, true },
	{ "thermal_apic_entry", vector_begins, true, vector_names[3] },
#endif
};

int ssm_witness_add_core(int cpu, u64 first_slot)
{
	struct ssm_witness *witness = per_cpu_ptr(&ssm_witnesses, cpu);

	/* Under what makes a period short, since the dispatcher counts the switches too. */
	witness->patience_ns =
		max_t(u64, 2 * ssm_settings.dispatch_ns, SSM_FIRST_BUCKET_NS) * 3 / 4;
	/* A core that learns when to switch sets its timer for anywhere in this lead. */
	if (ssm_settings.early_auto)
		witness->patience_ns += ssm_epoch_ns() - ssm_slot_start(0);
	witness->turn_end = first_slot;
	/* Each schedule numbers its slots afresh. */
	witness->missed_by = SSM_NEVER;
	WRITE_ONCE(witness->patience, ssm_ns_to_ticks(witness->patience_ns));
	return ssm_recorder_start(&witness->recorder);
}

/* For as long as the module is loaded, since attaching would make each restart's pause longer. */
void __init ssm_witness_init(void)
{
	const struct tt_probe *missing = tt_attach_probes(probes, ARRAY_SIZE(probes));

	/* These do not compile if a version of Linux gives a tracepoint other arguments. */
	check_trace_callback_type_sched_switch(thread_switches);
	check_trace_callback_type_irq_handler_entry(device_interrupts);
	check_trace_callback_type_irq_handler_exit(device_is_done);
	if (missing)
		pr_warn("ssm: this kernel has no tracepoint %s, so culprits may go unnamed\n",
			missing->name);
}

void ssm_witness_stop(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct ssm_witness *witness = per_cpu_ptr(&ssm_witnesses, cpu);

		WRITE_ONCE(witness->patience, 0);
		WRITE_ONCE(witness->recorder.end, 0);
	}
}

void ssm_witness_exit(void)
{
	int cpu;

	tt_detach_probes(probes, ARRAY_SIZE(probes));
	for_each_possible_cpu(cpu)
		ssm_free(per_cpu_ptr(&ssm_witnesses, cpu)->recorder.ring);
}

void ssm_witness_forget(struct ssm_host_task *task)
{
	int cpu;

	for_each_cpu(cpu, &ssm_settings.cores)
		cmpxchg(&per_cpu_ptr(&ssm_witnesses, cpu)->owner, task, NULL);
}

static int take_recording(struct ssm_ioc_recording *request, struct ssm_ioc_moment *moments)
{
	guard(ssm)();
	if (!ssm_schedule)
		return -ENXIO;
	if (request->core >= nr_cpu_ids || !cpumask_test_cpu(request->core, &ssm_settings.cores))
		return -EINVAL;
	request->nr_moments =
		ssm_recorder_take(&per_cpu_ptr(&ssm_witnesses, request->core)->recorder, moments);
	return 0;
}

long ssm_ioctl_recording(struct ssm_ioc_recording __user *argument)
{
	struct ssm_ioc_moment *moments = NULL;
	struct ssm_ioc_recording request;
	int err;

	if (copy_from_user(&request, argument, sizeof(request)))
		return -EFAULT;
	if (request.moments)
		moments = ssm_alloc(SSM_MOMENTS, sizeof(*moments));
	err = request.moments && !moments ? -ENOMEM : take_recording(&request, moments);
	if (!err && (copy_to_user(argument, &request, sizeof(request)) ||
		     copy_to_user(u64_to_user_ptr(request.moments), moments,
				  request.nr_moments * sizeof(*moments))))
		err = -EFAULT;
	ssm_free(moments);
	return err;
}

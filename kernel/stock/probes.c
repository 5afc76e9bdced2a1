// SPDX-License-Identifier: GPL-2.0-only
/* Attaches to the tracepoints, which Linux does not export. */
#include "internal.h"

#include <linux/interrupt.h>
#include <trace/events/irq.h>
#include <trace/events/sched.h>
#include <trace/events/signal.h>
#include <trace/events/task.h>
#include <trace/events/timer.h>

#include "compat.h"
#include "tracepoints.h"

#if LINUX_IS_BEFORE(6, 16)
static void thread_exits(void *unused, struct task_struct *p)
#else
static void thread_exits(void *unused, struct task_struct *p, bool group_dead)
#endif
{
	tt_on_exit();
}

#if LINUX_IS_BEFORE(6, 18)
static void thread_is_new(void *unused, struct task_struct *child, unsigned long flags)
#else
static void thread_is_new(void *unused, struct task_struct *child, u64 flags)
#endif
{
	tt_on_new_thread(child);
}

static void signal_is_sent(void *unused, int signal, struct kernel_siginfo *info,
			   struct task_struct *p, int group, int result)
{
	if (result != TRACE_SIGNAL_IGNORED && result != TRACE_SIGNAL_OVERFLOW_FAIL)
		tt_on_signal(signal, p);
}

static void timer_starts(void *unused, struct hrtimer *timer, enum hrtimer_mode mode)
{
	tt_on_timer_queued(timer);
}

static void timer_starts_anew(void *unused, struct hrtimer *timer, enum hrtimer_mode mode,
			      bool was_armed)
{
	tt_on_timer_queued(timer);
}

static void timer_is_cancelled(void *unused, struct hrtimer *timer)
{
	tt_on_timer_dequeued(timer);
}

static void timer_expires(void *unused, struct hrtimer *timer, ktime_t *now)
{
	tt_on_timer_expiry(timer, *now);
}

static void timer_expires_at(void *unused, struct hrtimer *timer, ktime_t now)
{
	tt_on_timer_expiry(timer, now);
}

/* For a tracepoint whose arguments changed within a stable series, so that no version tells. */
#define TAKES(name, probe) __same_type(check_trace_callback_type_##name, void(typeof(&(probe))))
#define EITHER(name, first, second) __builtin_choose_expr(TAKES(name, first), first, second)
#define ON_TIMER_START EITHER(hrtimer_start, timer_starts, timer_starts_anew)
#define ON_TIMER_EXPIRY EITHER(hrtimer_expire_entry, timer_expires, timer_expires_at)

static void handler_begins(void *unused, int irq, struct irqaction *action)
{
	tt_on_interrupt();
}

static void handler_ends(void *unused, int irq, struct irqaction *action, int result)
{
	tt_on_interrupt_end();
}

/* Elsewhere, timers and calls between CPUs have handlers like any other interrupt. */
#ifdef CONFIG_X86
static void vector_begins(void *unused, int vector)
{
	tt_on_interrupt();
}

static void vector_ends(void *unused, int vector)
{
	tt_on_interrupt_end();
}
#endif

static struct tt_probe probes[] = {
	{ "sched_switch", tt_on_switch },
	{ "sched_wakeup", tt_on_wake_up },
	{ "sched_process_exit", thread_exits },
	{ "task_newtask", thread_is_new },
	{ "signal_generate", signal_is_sent },
	{ "hrtimer_cancel", timer_is_cancelled },
	{ "hrtimer_expire_entry", ON_TIMER_EXPIRY },
	{ "hrtimer_start_expired", timer_is_cancelled, true },
	{ "hrtimer_start", ON_TIMER_START },
	{ "irq_handler_entry", handler_begins },
	{ "irq_handler_exit", handler_ends },
#ifdef CONFIG_X86
	{ "local_timer_entry", vector_begins },
	{ "local_timer_exit", vector_ends },
	{ "reschedule_entry", vector_begins },
	{ "reschedule_exit", vector_ends },
	{ "call_function_entry", vector_begins },
	{ "call_function_exit", vector_ends },
	{ "call_function_single_entry", vector_begins },
	{ "call_function_single_exit", vector_ends },
	{ "irq_work_entry", vector_begins },
	{ "irq_work_exit", vector_ends },
#endif
};

/* This does not compile if a version of Linux gives a tracepoint other arguments. */
static void __init check_arguments(void)
{
	check_trace_callback_type_sched_switch(tt_on_switch);
	check_trace_callback_type_sched_wakeup(tt_on_wake_up);
	check_trace_callback_type_sched_process_exit(thread_exits);
	check_trace_callback_type_task_newtask(thread_is_new);
	check_trace_callback_type_signal_generate(signal_is_sent);
	check_trace_callback_type_hrtimer_cancel(timer_is_cancelled);
	check_trace_callback_type_hrtimer_expire_entry(ON_TIMER_EXPIRY);
	check_trace_callback_type_hrtimer_start(ON_TIMER_START);
	check_trace_callback_type_irq_handler_entry(handler_begins);
	check_trace_callback_type_irq_handler_exit(handler_ends);
}

int __init tt_probes_init(void)
{
	const struct tt_probe *missing;

	check_arguments();
	missing = tt_attach_probes(probes, ARRAY_SIZE(probes));
	if (!missing)
		return 0;
	pr_err("cannot attach to this kernel's tracepoint %s\n", missing->name);
	tt_probes_exit();
	return -EOPNOTSUPP;
}

void tt_probes_exit(void)
{
	tt_detach_probes(probes, ARRAY_SIZE(probes));
}

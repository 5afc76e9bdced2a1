// SPDX-License-Identifier: GPL-2.0-only
/* Attaches to the tracepoints, which Linux does not export, and to sched_yield(), which has none. */
#include "internal.h"

#include <linux/kprobes.h>
#include <linux/tracepoint.h>
#include <trace/events/irq.h>
#include <trace/events/sched.h>
#include <trace/events/signal.h>
#include <trace/events/task.h>

#include "compat.h"

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 16, 0)
static void thread_exits(void *unused, struct task_struct *p)
#else
static void thread_exits(void *unused, struct task_struct *p, bool group_dead)
#endif
{
	tt_on_exit();
}

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 18, 0)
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

static void handler_begins(void *unused, int irq, struct irqaction *action)
{
	tt_on_interrupt();
}

static void handler_ends(void *unused, int irq, struct irqaction *action, int result)
{
	tt_on_interrupt_end();
}

static void vector_begins(void *unused, int vector)
{
	tt_on_interrupt();
}

static void vector_ends(void *unused, int vector)
{
	tt_on_interrupt_end();
}

/* This may be an exception under the runqueue lock, so the gate does the rest. */
static int thread_yields(struct kprobe *probe, struct pt_regs *regs)
{
	struct tt_binding *owner = READ_ONCE(this_cpu_ptr(&tt_cores)->owner);

	if (owner && owner->thread == current) {
		owner->yields = true;
		tt_close_gate(owner);
	}
	return 0;
}

static struct kprobe yield_probe = { .symbol_name = "yield_task_rt", .pre_handler = thread_yields };

struct probe {
	const char *name;
	void *function;
	struct tracepoint *attached_to;
};

/* It does not compile if a version of Linux gives the tracepoint other arguments. */
#define PROBE(name, function) \
	{ #name, (function) + 0 * sizeof(check_trace_callback_type_##name(function), 0) }
#define VECTOR(name) { #name "_entry", vector_begins }, { #name "_exit", vector_ends }

static struct probe probes[] = {
	PROBE(sched_switch, tt_on_switch),
	PROBE(sched_wakeup, tt_on_wake_up),
	PROBE(sched_process_exit, thread_exits),
	PROBE(task_newtask, thread_is_new),
	PROBE(signal_generate, signal_is_sent),
	PROBE(irq_handler_entry, handler_begins),
	PROBE(irq_handler_exit, handler_ends),
	VECTOR(local_timer),
	VECTOR(reschedule),
	VECTOR(call_function),
	VECTOR(call_function_single),
	VECTOR(irq_work),
};

static void attach(struct tracepoint *tracepoint, void *data)
{
	struct probe *probe = data;

	if (!strcmp(tracepoint->name, probe->name) &&
	    !tracepoint_probe_register(tracepoint, probe->function, NULL))
		probe->attached_to = tracepoint;
}

static void detach_all(void)
{
	for (struct probe *probe = probes; probe < probes + ARRAY_SIZE(probes); probe++) {
		if (probe->attached_to)
			tracepoint_probe_unregister(probe->attached_to, probe->function, NULL);
	}
	tracepoint_synchronize_unregister();
}

int __init tt_probes_init(void)
{
	int err;

	for (struct probe *probe = probes; probe < probes + ARRAY_SIZE(probes); probe++) {
		for_each_kernel_tracepoint(attach, probe);
		if (!probe->attached_to) {
			pr_err("cannot attach to this kernel's tracepoint %s\n", probe->name);
			detach_all();
			return -EOPNOTSUPP;
		}
	}
	err = register_kprobe(&yield_probe);
	if (err) {
		pr_err("cannot probe %s: %pe\n", yield_probe.symbol_name, ERR_PTR(err));
		detach_all();
	}
	return err;
}

void tt_probes_exit(void)
{
	unregister_kprobe(&yield_probe);
	detach_all();
}

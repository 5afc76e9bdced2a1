// SPDX-License-Identifier: GPL-2.0-only
#include "verify/trace_instance.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/text.h"
#include "verify/trace_event.h"

#define NAME_PREFIX "tt-vm-verify-"
/* As the trace has it. On a stock kernel that is SCHED_FIFO 98. */
#define BOUND_PRIORITY (-2)
#define STOCK_BOUND_PRIORITY 1

static int remove_if_orphaned(const char *name, void *unused)
{
	struct tracefs_instance *orphan = NULL;
	uint64_t pid;

	if (text_starts_with(name, NAME_PREFIX) &&
	    text_to_number(name + strlen(NAME_PREFIX), INT_MAX, &pid) &&
	    ((pid_t)pid == getpid() || (kill((pid_t)pid, 0) && errno == ESRCH)))
		orphan = tracefs_instance_create(name);
	trace_instance_release(&orphan);
	return 0;
}

int trace_instance_create(struct tracefs_instance **instance, struct error *error)
{
	char *name AUTO_FREE = format_text(NAME_PREFIX "%d", getpid());

	tracefs_instances_walk(remove_if_orphaned, NULL);
	*instance = tracefs_instance_create(name);
	if (!*instance || tracefs_instance_file_write(*instance, "trace_clock", "mono") < 0)
		return failed_by(error, errno, "cannot start a trace in /sys/kernel/tracing");
	/* Or each switch would also save its threads' names. */
	tracefs_instance_file_write(*instance, "options/record-cmd", "0");
	return 0;
}

void trace_instance_release(struct tracefs_instance **instance)
{
	if (!*instance)
		return;
	tracefs_instance_destroy(*instance);
	tracefs_instance_free(*instance);
	*instance = NULL;
}

static int enable(struct tracefs_instance *instance, const char *system, const char *event,
		  const char *filter, struct error *error)
{
	if (tracefs_event_file_write(instance, system, event, "filter", filter) < 0 ||
	    tracefs_event_file_write(instance, system, event, "enable", "1") < 0)
		return failed_by(error, errno, "cannot trace %s", event);
	return 0;
}

/* Linux refuses a filter that names KVM's function while that module is not loaded. */
static int follow_timers(struct tracefs_instance *instance, const char *cores, struct error *error)
{
	char *sleeps AUTO_FREE =
		format_text("CPU & CPUS{%s} && function.function == hrtimer_wakeup", cores);
	/* Without brackets, which Linux would take for a part of the function's name. */
	char *vcpus_too AUTO_FREE = format_text(
		"%s || CPU & CPUS{%s} && function.function == apic_timer_fn", sleeps, cores);

	if (!enable(instance, "timer", "hrtimer_start", vcpus_too, error))
		return 0;
	return enable(instance, "timer", "hrtimer_start", sleeps, error);
}

int trace_instance_follow(struct tracefs_instance *instance, const struct cpus *cores,
			  bool is_stock, struct error *error)
{
	int bound = is_stock ? STOCK_BOUND_PRIORITY : BOUND_PRIORITY;
	char *list AUTO_FREE = cpus_text(cores);
	char *wake_ups AUTO_FREE = format_text("target_cpu & CPUS{%s} || prio == %d", list, bound);
	/* A stalled core delays the arrival of a wake-up. Those of a dispatcher have no way to go. */
	char *sent AUTO_FREE = format_text("prio == %d && !(common_flags & %d && CPU & CPUS{%s})",
					   bound, FLAG_HARD_INTERRUPT, list);
	char *switches AUTO_FREE = format_text(
		"CPU & CPUS{%s} || prev_prio == %d || next_prio == %d", list, bound, bound);

	/* The switches last, since a thread's first switch is where its judge begins. */
	if (follow_timers(instance, list, error) ||
	    enable(instance, "sched", "sched_wakeup", wake_ups, error) ||
	    enable(instance, "sched", "sched_waking", sent, error))
		return -1;
	return enable(instance, "sched", "sched_switch", switches, error);
}

int trace_instance_follow_yields(struct tracefs_instance *instance, struct error *error)
{
	char *filter AUTO_FREE = format_text("id == %d", SYS_sched_yield);

	return enable(instance, "raw_syscalls", "sys_enter", filter, error);
}

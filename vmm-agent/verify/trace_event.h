/* SPDX-License-Identifier: GPL-2.0-only */
/* Linux's own events, as the judges take them. Times are on CLOCK_MONOTONIC. */
#ifndef VERIFY_TRACE_EVENT_H
#define VERIFY_TRACE_EVENT_H

#include <sys/types.h>

#include "ssm/core/shim.h"

/* Of an event's common_flags. */
#define FLAG_HARD_INTERRUPT 0x08

enum activity {
	ASLEEP,
	BLOCKED, /* in the kernel, for a lock or a page, and so not done with its work */
	WAITING, /* for a CPU, also while it is parked */
	RUNNING,
};

struct doing {
	enum activity activity;
	u32 cpu; /* if it is running */
};

enum trace_kind {
	TRACE_SWITCH, /* @current makes way for @thread, and is then @leaves_as */
	TRACE_WAKING, /* @thread is sent a wake-up, unless by an interrupt on a TT core */
	TRACE_WAKE_UP, /* of @thread, as it arrives */
	TRACE_TIMER, /* @timer, of a sleep or a vCPU, is set for @expires_ns */
	TRACE_YIELD, /* @current calls sched_yield() */
	TRACE_LOSS, /* events from before @ns are missing */
};

struct trace_event {
	enum trace_kind kind;
	u64 ns;
	u32 cpu;
	pid_t current;
	bool in_interrupt;
	pid_t thread;
	enum activity leaves_as;
	u64 timer;
	u64 expires_ns;
};

#endif /* VERIFY_TRACE_EVENT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM sched_tt

#if !defined(_TRACE_SCHED_TT_H) || defined(TRACE_HEADER_MULTI_READ)
#define _TRACE_SCHED_TT_H

#include <linux/tracepoint.h>

/* clang-format off */
TRACE_EVENT(sched_tt_slot,
	    TP_PROTO(u64 slot, pid_t pid, u64 late_ns),
	    TP_ARGS(slot, pid, late_ns),
	    TP_STRUCT__entry(__field(u64, slot) __field(pid_t, pid) __field(u64, late_ns)),
	    TP_fast_assign(__entry->slot = slot; __entry->pid = pid; __entry->late_ns = late_ns;),
	    TP_printk("slot=%llu pid=%d late_ns=%llu",
		      __entry->slot, __entry->pid, __entry->late_ns)
);

/* The slot's task differs from the last slot's. */
TRACE_EVENT(sched_tt_switch,
	    TP_PROTO(u64 slot, pid_t prev_pid, pid_t next_pid),
	    TP_ARGS(slot, prev_pid, next_pid),
	    TP_STRUCT__entry(__field(u64, slot) __field(pid_t, prev_pid) __field(pid_t, next_pid)),
	    TP_fast_assign(__entry->slot = slot; __entry->prev_pid = prev_pid;
			   __entry->next_pid = next_pid;),
	    TP_printk("slot=%llu prev_pid=%d next_pid=%d",
		      __entry->slot, __entry->prev_pid, __entry->next_pid)
);

/* clang-format on */

#endif /* _TRACE_SCHED_TT_H */

#include <trace/define_trace.h>

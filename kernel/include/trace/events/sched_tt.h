/* SPDX-License-Identifier: GPL-2.0-only */
/* The trace events of SCHED_TT: slots, changes of task, and the parts of a dispatch. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM sched_tt

#if !defined(_TRACE_SCHED_TT_H) || defined(TRACE_HEADER_MULTI_READ)
#define _TRACE_SCHED_TT_H

#include <linux/tracepoint.h>

/* clang-format off */
/* The core has asked whose slot it is. */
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

/* What it took from a boundary to the switch to the slot's thread. */
TRACE_EVENT(sched_tt_dispatch,
	    TP_PROTO(u64 slot, bool moved, u64 late_ns, u64 tick_ns, u64 trigger_ns,
		     u64 schedule_ns, u64 pick_ns),
	    TP_ARGS(slot, moved, late_ns, tick_ns, trigger_ns, schedule_ns, pick_ns),
	    TP_STRUCT__entry(__field(u64, slot) __field(u64, late_ns) __field(u64, tick_ns)
			     __field(u64, trigger_ns) __field(u64, schedule_ns)
			     __field(u64, pick_ns) __field(bool, moved)),
	    TP_fast_assign(__entry->slot = slot; __entry->moved = moved; __entry->late_ns = late_ns;
			   __entry->tick_ns = tick_ns; __entry->trigger_ns = trigger_ns;
			   __entry->schedule_ns = schedule_ns; __entry->pick_ns = pick_ns;),
	    TP_printk("slot=%llu moved=%d late_ns=%llu tick_ns=%llu trigger_ns=%llu schedule_ns=%llu pick_ns=%llu",
		      __entry->slot, __entry->moved, __entry->late_ns, __entry->tick_ns,
		      __entry->trigger_ns, __entry->schedule_ns, __entry->pick_ns)
);
/* clang-format on */

#endif /* _TRACE_SCHED_TT_H */

#include <trace/define_trace.h>

/* SPDX-License-Identifier: GPL-2.0-only */
/* The module's tracepoints. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM ssm

#if !defined(SSM_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define SSM_TRACE_H

#include <linux/tracepoint.h>

/* clang-format off */
DECLARE_EVENT_CLASS(ssm_slot_event,
		    TP_PROTO(u32 task, u32 core, u64 slot),
		    TP_ARGS(task, core, slot),
		    TP_STRUCT__entry(__field(u32, task) __field(u32, core) __field(u64, slot)),
		    TP_fast_assign(__entry->task = task; __entry->core = core;
				   __entry->slot = slot;),
		    TP_printk("task=%u core=%u slot=%llu",
			      __entry->task, __entry->core, __entry->slot)
);

DEFINE_EVENT(ssm_slot_event, ssm_miss,
	     TP_PROTO(u32 task, u32 core, u64 slot), TP_ARGS(task, core, slot));

DEFINE_EVENT(ssm_slot_event, ssm_overrun,
	     TP_PROTO(u32 task, u32 core, u64 slot), TP_ARGS(task, core, slot));

TRACE_EVENT(ssm_test,
	    TP_PROTO(u32 nr_tasks, bool dry_run),
	    TP_ARGS(nr_tasks, dry_run),
	    TP_STRUCT__entry(__field(u32, nr_tasks) __field(bool, dry_run)),
	    TP_fast_assign(__entry->nr_tasks = nr_tasks; __entry->dry_run = dry_run;),
	    TP_printk("tasks=%u dry_run=%d", __entry->nr_tasks, __entry->dry_run)
);
/* clang-format on */

#endif /* SSM_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>

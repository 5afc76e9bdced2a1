// SPDX-License-Identifier: GPL-2.0-only
/*
 * The parts of a dispatch, for the sched_tt_dispatch event.
 *
 * A probe only notes the time, and one event follows after the switch, so that the
 * cost of tracing is in none of the figures. The event's static key guards them all.
 */
#include "internal.h"

#define CREATE_TRACE_POINTS
#include <trace/events/sched_tt.h>

static void report(struct tt_probes *probes)
{
	const u64 *at = probes->times;

	trace_sched_tt_dispatch(probes->slot, probes->moved, probes->late_ns,
				at[TT_PROBE_TICK_END] - at[TT_PROBE_TICK],
				at[TT_PROBE_SCHEDULE] - at[TT_PROBE_TICK_END],
				at[TT_PROBE_SWITCHED] - at[TT_PROBE_SCHEDULE],
				at[TT_PROBE_PICK_END] - at[TT_PROBE_PICK]);
}

/*
 * With preemption off. A sample is dropped if its boundary fell inside __schedule(), or if
 * core scheduling made the pick.
 */
void __tt_probe(enum tt_probe_point point)
{
	struct tt_rq *tt = &this_rq()->tt;
	struct tt_probes *probes = &tt->probes;

	probes->times[point] = sched_clock();
	if (point != TT_PROBE_SWITCHED || !probes->awaited || READ_ONCE(tt->owner) != current)
		return;
	probes->awaited = false;
	if (probes->times[TT_PROBE_TICK_END] <= probes->times[TT_PROBE_SCHEDULE] &&
	    probes->times[TT_PROBE_SCHEDULE] <= probes->times[TT_PROBE_PICK])
		report(probes);
}

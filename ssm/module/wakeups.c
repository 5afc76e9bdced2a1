// SPDX-License-Identifier: GPL-2.0-only
/*
 * Passes a thread's waking and sleeping on to the core, and times its responses: from a wake-up
 * to the next sleep. The class calls under the thread's runqueue lock, so there is one writer.
 */
#include <linux/math64.h>

#include "module.h"

static struct ssm_host_task *host_task(struct sched_tt_task *dispatched)
{
	return container_of(dispatched, struct ssm_host_task, dispatched);
}

static u32 microseconds(u64 ns)
{
	return min_t(u64, DIV_ROUND_UP_ULL(ns, NSEC_PER_USEC), U32_MAX);
}

bool ssm_thread_wakes(struct sched_tt_task *dispatched)
{
	struct ssm_host_task *task = host_task(dispatched);

	if (READ_ONCE(task->scheduled.on_event))
		atomic64_set(&task->responses.woke_ns, ktime_get_ns());
	return ssm_wake(&task->scheduled);
}

static void note_response(struct ssm_responses *responses, u64 woke_ns)
{
	u64 now_ns = ktime_get_ns();
	u32 second = div_u64(now_ns, NSEC_PER_SEC), length_us = microseconds(now_ns - woke_ns);
	atomic64_t *entry = &responses->worst[second % SSM_RESPONSE_SECONDS];

	/* A later second is a larger number too. */
	atomic64_set(entry, max_t(u64, atomic64_read(entry), (u64)second << 32 | length_us));
}

void ssm_thread_sleeps(struct sched_tt_task *dispatched, u64 ran_ns)
{
	struct ssm_host_task *task = host_task(dispatched);
	u64 woke_ns = atomic64_read(&task->responses.woke_ns);

	ssm_sleep(&task->scheduled, &(struct ssm_run_time){ ran_ns, ssm_settings.slot_ns });
	if (!woke_ns)
		return;
	note_response(&task->responses, woke_ns);
	atomic64_set(&task->responses.woke_ns, 0);
}

u64 ssm_worst_response_ns(const struct ssm_responses *responses, u32 seconds)
{
	u64 woke_ns = atomic64_read(&responses->woke_ns), now_ns = ktime_get_ns();
	u32 second = div_u64(now_ns, NSEC_PER_SEC), worst_us = 0;

	/* One that has not ended has taken at least this long. */
	if (woke_ns && woke_ns < now_ns)
		worst_us = microseconds(now_ns - woke_ns);
	for (int i = 0; i < SSM_RESPONSE_SECONDS; i++) {
		u64 entry = atomic64_read(&responses->worst[i]);

		if (upper_32_bits(entry) + seconds >= second)
			worst_us = max(worst_us, lower_32_bits(entry));
	}
	return (u64)worst_us * NSEC_PER_USEC;
}

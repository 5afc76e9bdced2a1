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

static bool note_wake_up(struct ssm_host_task *task)
{
	WRITE_ONCE(task->account.woke_at, ssm_ticks());
	if (READ_ONCE(task->scheduled.on_event)) {
		u64 alarm = atomic64_read(&task->responses.woke_ns), now_ns = ktime_get_ns();

		atomic64_set(&task->responses.woke_ns, min_not_zero(alarm, now_ns));
	}
	return ssm_wake(&task->scheduled);
}

static void note_response(struct ssm_host_task *task, u64 woke_ns, u64 ran_ns)
{
	u64 now_ns = max(ktime_get_ns(), woke_ns);
	u32 second = div_u64(now_ns, NSEC_PER_SEC), length_us = microseconds(now_ns - woke_ns);
	atomic64_t *entry = &task->responses.worst[second % SSM_RESPONSE_SECONDS];

	ssm_account_answer(task, woke_ns, now_ns, ran_ns);
	/* A later second is a larger number too. */
	atomic64_set(entry, max_t(u64, atomic64_read(entry), (u64)second << 32 | length_us));
}

static void note_sleep(struct ssm_host_task *task, u64 ran_ns, ktime_t alarm)
{
	u64 woke_ns = atomic64_read(&task->responses.woke_ns);
	bool on_event = READ_ONCE(task->scheduled.on_event);

	ssm_sleep_until(&task->scheduled, ran_ns, alarm ? ssm_slot_at(alarm - 1) + 1 : 0);
	if (!on_event)
		ssm_use_idle_time();
	else if (woke_ns)
		note_response(task, woke_ns, ran_ns);
	atomic64_set(&task->responses.woke_ns, on_event ? alarm : 0);
}

/* For a task that has no thread. */
void ssm_forget_alarm(struct ssm_host_task *task)
{
	ssm_sleep_until(&task->scheduled, 0, 0);
	atomic64_set(&task->responses.woke_ns, 0);
}

#ifdef SCHED_TT_HAS_FINE_TIME
void ssm_thread_wakes(struct sched_tt_task *dispatched)
{
	note_wake_up(host_task(dispatched));
}

void ssm_thread_sleeps(struct sched_tt_task *dispatched, u64 ran_ns, ktime_t alarm)
{
	note_sleep(host_task(dispatched), ran_ns, alarm);
}
#else
/* DKMS also builds this module for a SCHED_TT kernel that was made before an upgrade. */
bool ssm_thread_wakes(struct sched_tt_task *dispatched)
{
	return note_wake_up(host_task(dispatched));
}

void ssm_thread_sleeps(struct sched_tt_task *dispatched, u64 ran_ns)
{
	note_sleep(host_task(dispatched), ran_ns, 0);
}
#endif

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

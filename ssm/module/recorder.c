// SPDX-License-Identifier: GPL-2.0-only
/* Stops a flight recorder and reads it from another CPU, with no lock and no interrupt. */
#include "module.h"

#define AFTER_TROUBLE (SSM_MOMENTS / 8)
#define RUNNING U64_MAX

static void start_afresh(struct ssm_recorder *recorder)
{
	WRITE_ONCE(recorder->first, READ_ONCE(recorder->next));
	/* Pairs with ssm_record(). */
	smp_store_release(&recorder->end, RUNNING);
}

int ssm_recorder_start(struct ssm_recorder *recorder)
{
	if (!recorder->ring)
		recorder->ring = ssm_alloc(SSM_MOMENTS, sizeof(*recorder->ring));
	if (!recorder->ring)
		return -ENOMEM;
	start_afresh(recorder);
	return 0;
}

void ssm_recorder_note_trouble(struct ssm_recorder *recorder, u32 task, bool is_new)
{
	ssm_record(recorder, ssm_ticks(), SSM_MOMENT_TROUBLE, task, NULL, false);
	if (is_new)
		cmpxchg64(&recorder->end, RUNNING, recorder->next + AFTER_TROUBLE);
}

static bool has_name(const struct ssm_ioc_moment *moment)
{
	return moment->kind == SSM_MOMENT_SWITCH || moment->kind == SSM_MOMENT_HANDLER;
}

static void copy_moments(const struct ssm_recorder *recorder, u64 from, u32 count,
			 struct ssm_ioc_moment *moments)
{
	u64 now, now_ns;

	scoped_guard(irqsave) {
		now_ns = ktime_get_ns();
		now = ssm_ticks();
	}
	for (u32 i = 0; i < count; i++) {
		const struct ssm_ioc_moment *kept = &recorder->ring[(from + i) % SSM_MOMENTS];

		moments[i].time_ns = now_ns - ssm_ticks_to_ns(now - min(kept->time_ns, now));
		moments[i].kind = kept->kind;
		moments[i].sleeps = !!kept->sleeps;
		moments[i].id = kept->id;
		if (has_name(kept))
			strscpy(moments[i].name, kept->name);
	}
}

u32 ssm_recorder_take(struct ssm_recorder *recorder, struct ssm_ioc_moment *moments)
{
	u32 count = 0;
	u64 next;

	lockdep_assert_held(&ssm_mutex);
	if (!moments && READ_ONCE(recorder->end) == RUNNING)
		return 0;
	if (moments) {
		/* It stops before its end is read, but for one moment that may be under way. */
		smp_store_mb(recorder->end, 0);
		/* Pairs with ssm_record(), which may be writing over the oldest just now. */
		next = smp_load_acquire(&recorder->next);
		count = min_t(u64, next - recorder->first, SSM_MOMENTS - 2);
		copy_moments(recorder, next - count, count, moments);
	}
	start_afresh(recorder);
	return count;
}

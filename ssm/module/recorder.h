/* SPDX-License-Identifier: GPL-2.0-only */
/* A TT core's flight recorder: the latest moments, up to a little after new trouble. */
#ifndef SSM_RECORDER_H
#define SSM_RECORDER_H

#include <linux/math64.h>
#include <linux/sched/clock.h>
#include <linux/timex.h>

#include "validate.h"

/* The CPU's own counter, since reading any of Linux's clocks would be 2% of a dispatch. */
#if defined(CONFIG_X86_64)
#define ssm_ticks() rdtsc()
#define ssm_ticks_per_ms() (tsc_khz ?: NSEC_PER_MSEC)
#elif defined(CONFIG_ARM64)
#define ssm_ticks() ((u64)get_cycles())
#define ssm_ticks_per_ms() (arch_timer_get_cntfrq() / MSEC_PER_SEC ?: NSEC_PER_MSEC)
#else
#define ssm_ticks() local_clock()
#define ssm_ticks_per_ms() NSEC_PER_MSEC
#endif

/* By multiplying, since a division whose result is too large would stop the host. */
#define SSM_TICK_SHIFT 20

static inline u64 ssm_ticks_to_ns(u64 ticks)
{
	return mul_u64_u32_shr(ticks,
			       div_u64((u64)NSEC_PER_MSEC << SSM_TICK_SHIFT, ssm_ticks_per_ms()),
			       SSM_TICK_SHIFT);
}

static inline u64 ssm_ns_to_ticks(u64 ns)
{
	return mul_u64_u32_shr(ns,
			       div_u64((u64)ssm_ticks_per_ms() << SSM_TICK_SHIFT, NSEC_PER_MSEC),
			       SSM_TICK_SHIFT);
}

struct ssm_recorder {
	struct ssm_ioc_moment *ring; /* with times in ticks */
	u64 next; /* only the core itself writes this */
	u64 end; /* at which it stops; 0 while it is read, and on other CPUs */
	u64 first;
};

/* On the recorder's CPU with interrupts off. A switch and a handler have a @name of 16 bytes. */
static __always_inline void ssm_record(struct ssm_recorder *recorder, u64 ticks, u32 kind, s32 id,
				       const char *name, u16 sleeps)
{
	u64 next = recorder->next;
	struct ssm_ioc_moment *moment;

	/* Pairs with start_afresh(), so that the ring is there. */
	if (unlikely(next >= smp_load_acquire(&recorder->end)))
		return;
	moment = &recorder->ring[next % SSM_MOMENTS];
	moment->time_ns = ticks;
	moment->kind = kind;
	moment->sleeps = sleeps;
	moment->id = id;
	if (kind == SSM_MOMENT_SWITCH || kind == SSM_MOMENT_HANDLER)
		__builtin_memcpy(moment->name, name, sizeof(moment->name));
	/* Pairs with ssm_recorder_take(). */
	smp_store_release(&recorder->next, next + 1);
}

int ssm_recorder_start(struct ssm_recorder *recorder);
/* As ssm_record(). Trouble that @is_new stops it soon. */
void ssm_recorder_note_trouble(struct ssm_recorder *recorder, u32 task, bool is_new);
/* Copies the moments, unless @moments is NULL, and lets it go on. Returns their number. */
u32 ssm_recorder_take(struct ssm_recorder *recorder, struct ssm_ioc_moment *moments);

#endif /* SSM_RECORDER_H */

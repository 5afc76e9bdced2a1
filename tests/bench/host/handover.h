/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The loops that time a dispatch, for a thread or a guest: from the last instruction of whoever had
 * the core to the first of whoever gets it. The two share a page, and times are the TSC's low half.
 */
#ifndef BENCH_HANDOVER_H
#define BENCH_HANDOVER_H

#include <stdint.h>

#define MAX_SAMPLES 500
#define FIRST_NAP_NS 1000000
/* Where a guest has these. */
#define GUEST_CODE 0x1000
#define GUEST_ROLE 0x7000
#define GUEST_PAGE 0x8000
#define GUEST_DONE_PORT 0x10

/* One that PRECEDES is a real-time neighbour, and leaves the core alone for a part of each period. */
enum role { HOGS, PRECEDES, SPINS, SLEEPS, WORKS };

struct handover {
	uint32_t last; /* when the predecessor last ran */
	uint32_t began; /* when the successor's latest turn began */
	uint32_t period;
	uint32_t period_ns;
	uint32_t wanted;
	uint32_t work; /* of each job, for a guest that WORKS; @began is then its first release */
	uint32_t samples[MAX_SAMPLES]; /* the gaps, or the times that the jobs took to end */
	uint32_t starts[MAX_SAMPLES];
};

static inline uint32_t ticks(void)
{
	uint32_t low;

	__asm__ volatile("rdtsc" : "=a"(low) : : "edx");
	return low;
}

/* An emulator is slow at short loops and at reading the clock, so both are kept for the end. */
static inline void waste_time(void)
{
	for (int i = 0; i < 20; i++)
		__asm__ volatile(".rept 300; nop; .endr");
}

static inline void precede(volatile struct handover *page, void (*nap)(uint32_t ns))
{
	for (;;) {
		uint32_t began = page->began, period = page->period;

		page->last = ticks();
		if (nap && page->last - began - period / 2 >= 2 * period) {
			nap(period ? page->period_ns / 8 : FIRST_NAP_NS);
			continue;
		}
		if (page->last - began - (period - period / 512) >= period) {
			waste_time();
			continue;
		}
		do
			page->last = ticks();
		while (page->began == began && page->last - began < 2 * period);
	}
}

/* With no @sleep it never gives the core up, and knows a new turn by the predecessor's trace. */
static inline __attribute__((__always_inline__)) void succeed(volatile struct handover *page,
							      void (*sleep)(void))
{
	for (uint32_t i = 0; i < page->wanted; i++) {
		uint32_t seen = page->last, now;

		if (sleep)
			sleep();
		while (!sleep && page->last == seen)
			continue;
		now = ticks();
		page->samples[i] = now - page->last;
		page->began = now;
		page->starts[i] = now;
		while (!sleep && ticks() - now < page->period / 5)
			waste_time();
	}
}

#endif /* BENCH_HANDOVER_H */

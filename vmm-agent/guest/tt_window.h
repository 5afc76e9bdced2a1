/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * For a program inside a Linux guest whose vCPU has a fixed window: the same slots in every period.
 * It needs nothing from the host, and finds the window by noticing when the vCPU stands still.
 */
#ifndef TT_WINDOW_H
#define TT_WINDOW_H

#include <stdint.h>

#define TT_WINDOW_LONGEST_PERIOD_NS 500000000LL

/* Times are nanoseconds of the guest's CLOCK_MONOTONIC. */
struct tt_window {
	int64_t opened_ns;
	/* From opened_ns. It is a little short of the budget, to allow for the wake-up. */
	int64_t length_ns;
	int64_t period_ns; /* since the window before */
	/* How many windows opened since the last call returned, not counting this one. */
	int64_t skipped;
	/* The library's own. */
	int woke_late;
	int64_t other_period_ns;
	int64_t odd_period_ns;
};

/*
 * Returns 0 as the next window opens, and describes it in @window. Zero @window before the first
 * call, and pass it unchanged to each later one. The thread should be SCHED_FIFO, and must stay on
 * one vCPU.
 *
 * The first call, and the first after the window has changed, keep the vCPU busy for up to three
 * periods. They return -ENODATA if two seconds of that show no fixed window, and may be repeated.
 */
int tt_window_wait(struct tt_window *window);

#endif /* TT_WINDOW_H */

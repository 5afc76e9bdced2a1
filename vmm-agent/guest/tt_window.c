// SPDX-License-Identifier: GPL-2.0-only
/*
 * The guest's clock runs on while the vCPU stands still. So each wait sleeps until just before the
 * window's end, and spins until just after it. It must wake on time, and the spin must end one
 * period after the last opening. Otherwise the window is measured again.
 *
 * A rate that comes to no whole number of long slots has periods of two lengths, a slot apart.
 * Either is then accepted. A window that was held up once looks the same at first, so the second
 * length is believed only when the window has been measured again and is still the same.
 *
 * A timer would not do for the last stretch. If the window closes while the guest sets its APIC
 * timer, which counts from that moment, it fires well into the next window.
 */
#include "tt_window.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <time.h>

#define SECOND_NS 1000000000LL
#define PATIENCE_NS (4 * TT_WINDOW_LONGEST_PERIOD_NS)
/* A shorter pause may be an interrupt. */
#define SHORTEST_GAP_NS 400000
/* How far two measurements of the same thing may differ. */
#define NOISE_NS 100000
/* The interrupts that came in the gap hide this much of a window, at most. */
#define WAKE_UP_NS 50000
/* A wake-up can only be late, so it moves the phase later by no more than this. */
#define CREEP_NS 20000
/* Each period corrects the estimate of the period by this fraction of its error. */
#define PERIOD_DAMPING 4

static int64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND_NS + time.tv_nsec;
}

static int64_t sleep_until(int64_t time)
{
	struct timespec until = { time / SECOND_NS, time % SECOND_NS };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
	return now();
}

static int64_t spin_until(int64_t time)
{
	int64_t reading;

	while ((reading = now()) < time)
		;
	return reading;
}

static int64_t smaller(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

static bool near(int64_t a_ns, int64_t b_ns)
{
	return llabs(a_ns - b_ns) < NOISE_NS;
}

/* The period is that of the window @before, or takes turns with it. */
static bool repeats(struct tt_window *seen, const struct tt_window *before)
{
	bool same = near(seen->period_ns, before->period_ns);

	seen->other_period_ns = same ? 0 : before->period_ns;
	if (!before->period_ns || seen->length_ns <= 0 ||
	    !near(seen->length_ns, before->length_ns)) {
		seen->other_period_ns = 0;
		return false;
	}
	return same || (before->other_period_ns && near(seen->period_ns, before->other_period_ns));
}

/* Spins until the windows repeat, and returns as the next opens. */
static bool measure(struct tt_window *window)
{
	struct tt_window before = { 0 };
	int64_t last = now();

	for (int64_t spent = 0; spent < PATIENCE_NS;) {
		int64_t time = now();

		if (time - last > SHORTEST_GAP_NS) {
			struct tt_window seen = { .opened_ns = time };

			if (before.opened_ns) {
				seen.length_ns = last - before.opened_ns - WAKE_UP_NS;
				seen.period_ns = time - before.opened_ns;
			}
			if (repeats(&seen, &before) &&
			    seen.period_ns < TT_WINDOW_LONGEST_PERIOD_NS + NOISE_NS) {
				*window = seen;
				/* An opening that was held up makes a window seem shorter. */
				if (before.length_ns > seen.length_ns)
					window->length_ns = before.length_ns;
				return true;
			}
			before = seen;
		}
		/* A VM that was paused or moved has not used up its patience. */
		spent += smaller(time - last, TT_WINDOW_LONGEST_PERIOD_NS);
		last = time;
	}
	return false;
}

/* Waits until the next window opens. Returns false if it is not where it was expected. */
static bool follow(struct tt_window *window)
{
	int64_t time = now(), period = window->period_ns;
	int64_t periods = (time - window->opened_ns + NOISE_NS) / period + 1;
	int64_t expected = window->opened_ns + periods * period;
	int64_t end = expected - period + window->length_ns;
	int64_t inside = end - NOISE_NS, outside = end + WAKE_UP_NS + NOISE_NS + WAKE_UP_NS;
	int64_t error;
	bool late;

	if (time > outside || (time < inside && sleep_until(inside) > outside))
		return false;
	error = spin_until(outside) - expected;
	if (periods == 1 && window->other_period_ns &&
	    llabs(period + error - window->other_period_ns) < llabs(error)) {
		window->period_ns = window->other_period_ns;
		window->other_period_ns = period;
		expected += window->period_ns - period;
		error -= window->period_ns - period;
	}
	if (!window->woke_late)
		window->odd_period_ns = llabs(error) > NOISE_NS ? window->period_ns + error : 0;
	late = error > NOISE_NS;
	/* The guest itself may hold up one wake-up. */
	if (error < -NOISE_NS || (late && (window->woke_late || error > window->length_ns)))
		return false;

	error = late ? 0 : smaller(error, CREEP_NS);
	window->opened_ns = expected + error;
	window->period_ns += error / periods / PERIOD_DAMPING;
	window->woke_late = late;
	return true;
}

/* Keeps a second length of the period that @former had, or had just met, if it is the same window. */
static void recall_other_period(struct tt_window *window, const struct tt_window *former)
{
	int64_t second = former->other_period_ns ? former->other_period_ns : former->odd_period_ns;

	if (window->other_period_ns || !second || !near(window->length_ns, former->length_ns))
		return;
	if (llabs(window->period_ns - second) < llabs(window->period_ns - former->period_ns))
		window->other_period_ns = near(window->period_ns, second) ? former->period_ns : 0;
	else
		window->other_period_ns = near(window->period_ns, former->period_ns) ? second : 0;
}

int tt_window_wait(struct tt_window *window)
{
	struct tt_window next = *window;

	if (!(next.period_ns > 0 && follow(&next))) {
		struct tt_window former = next;

		if (!measure(&next))
			return -ENODATA;
		recall_other_period(&next, &former);
	}
	if (window->period_ns > 0) {
		int64_t passed = next.opened_ns - window->opened_ns;

		next.skipped = (passed - next.period_ns / 2) / next.period_ns;
	}
	*window = next;
	return 0;
}

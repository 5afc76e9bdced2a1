// SPDX-License-Identifier: GPL-2.0-only
#include "watching/program_news.h"

#include "base/clock.h"
#include "host/host.h"
#include "host/lanes.h"
#include "host/restart.h"
#include "processes/programs.h"
#include "watching/reconcile.h"

/* However many threads there are to read, the looks take one part in this many of the agent's time. */
#define PARTS 10
/* A burst of looks that takes less than this in all goes without a pause. */
#define CREDIT_NS (5 * NS_PER_MS)

static sd_event_source *timer;
static u64 paid_until_ns;

static void look_at(u64 time_ns)
{
	u64 time_us =
		ssm_max(time_ns, paid_until_ns - ssm_min(paid_until_ns, PARTS * CREDIT_NS)) / 1000;
	uint64_t set_us;

	if (sd_event_source_get_enabled(timer, NULL) > 0 &&
	    sd_event_source_get_time(timer, &set_us) >= 0 && set_us <= time_us)
		return;
	sd_event_source_set_time(timer, time_us);
	sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}

void program_news_look_soon(void)
{
	look_at(0);
}

static int on_time(sd_event_source *source, uint64_t now, void *unused)
{
	u64 began_ns = clock_ns(CLOCK_MONOTONIC), used_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID),
	    next_ns;
	LOCKED_SCHEDULE(schedule);
	struct error stopped;

	/* A schedule that is stopped has no tasks, so its programs are forgotten. */
	host_lock(&schedule, &stopped);
	if (restart_is_unfinished())
		return 0;
	schedule.read_at_ns = schedule.read_at_ns ?: clock_ns(CLOCK_BOOTTIME);
	next_ns = programs_look(&schedule);
	used_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - used_ns;
	paid_until_ns = ssm_max(paid_until_ns, began_ns) + PARTS * used_ns;
	/* The next round brings any later one. */
	if (next_ns < NS_PER_SECOND * 3 / 4)
		look_at(began_ns + next_ns);
	return 0;
}

static int on_news(sd_event_source *source, int fd, uint32_t events, void *unused)
{
	if (programs_hear_news())
		program_news_look_soon();
	return 0;
}

static void check_for_looks(void *unused)
{
	on_news(NULL, -1, 0, NULL);
}

/* From any thread. While a realignment is unfinished, tasks lack threads that they will get back. */
static bool sweep(const struct schedule *schedule)
{
	bool look_is_due = false,
	     changed = !restart_is_unfinished() && programs_sweep(schedule, &look_is_due);

	if (changed)
		reconcile_degraded_soon();
	/* It may have taken the news that the main loop would have heard. */
	if (look_is_due || changed)
		loop_post(check_for_looks, NULL);
	return changed;
}

int program_news_start(sd_event *loop, struct error *error)
{
	int news = programs_open_news();
	int cause = -sd_event_add_time(loop, &timer, CLOCK_MONOTONIC, 0, 1, on_time, NULL);

	if (!cause && news >= 0)
		cause = -sd_event_add_io(loop, NULL, news, EPOLLIN, on_news, NULL);
	host_set_sweeper(sweep);
	return cause ? failed_by(error, cause, "cannot follow programs") : 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "watching/promises.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/process.h"
#include "device/accounts.h"
#include "host/notices.h"
#include "host/trouble.h"
#include "watching/culprits.h"
#include "watching/lateness.h"
#include "watching/recordings.h"

#define MOST_LOST_PERCENT 5
/* One interrupt in this much of its time. A guest's own timer stays well below that. */
#define LEAST_NS_PER_INTERRUPT 100000
/*
 * With short slots a turn can be so brief that what every turn brings would pass those limits:
 * the guest's timer or the interrupt that woke it, one more, and a start that is a little late.
 */
#define INTERRUPTS_PER_TURN 2
#define LOST_DISPATCHES_PER_TURN 2
/* Between two recordings for one task, and two notices of one answer that does not come. */
#define PAUSE_NS (60 * NS_PER_SECOND)

struct totals {
	u64 given_ns;
	u64 lost_ns;
	u64 interrupts;
	u64 turns; /* 0 with long slots */
	u64 missed_ns;
};

/* What has not been told yet. */
struct news {
	u64 short_periods;
	struct ssm_ioc_late over_budget, robbed;
	struct culprits culprits;
	struct ssm_ioc_culprit timer; /* which is always there, and named only where it matters */
	bool has_missed;
};

struct watched {
	u32 id;
	bool has_totals;
	struct totals totals; /* at the last check */
	struct news news;
	/* No miss has named these yet. The kernel may tell of one only after the next check. */
	struct culprits unnamed, unnamed_earlier;
	u64 recorded_at_ns;
	u64 overdue_told_at_ns;
};

/* In the order of their IDs, as the kernel lists them. */
static struct watched *watched;
static size_t nr_watched;
static u64 checked_at_ns;

static int by_id(const void *left, const void *right)
{
	u32 a = ((const struct watched *)left)->id, b = ((const struct watched *)right)->id;

	return (a > b) - (a < b);
}

static struct watched *find(u32 id)
{
	return watched ? bsearch(&(struct watched){ .id = id }, watched, nr_watched,
				 sizeof(*watched), by_id) :
			 NULL;
}

static void add_late(struct ssm_ioc_late *late, const struct ssm_ioc_late *more)
{
	late->count += more->count;
	late->worst_ns = ssm_max(late->worst_ns, more->worst_ns);
	late->needed_ns = ssm_max(late->needed_ns, more->needed_ns);
}

static void add_news(struct watched *entry, const struct ssm_ioc_news *more)
{
	struct news *news = &entry->news;

	news->short_periods += more->short_periods;
	add_late(&news->over_budget, &more->over_budget);
	add_late(&news->robbed, &more->robbed);
	for (size_t i = 0; i < SSM_CULPRITS && more->culprits[i].kind; i++) {
		const struct ssm_ioc_culprit *culprit = &more->culprits[i];

		if (culprit_is_timer(culprit)) {
			struct ssm_ioc_culprit earlier = news->timer;

			news->timer = *culprit;
			news->timer.ns += earlier.ns;
			news->timer.times += earlier.times;
			continue;
		}
		culprits_add(&news->culprits, culprit);
		culprits_add(&entry->unnamed, culprit);
	}
}

static bool gather(struct schedule *schedule)
{
	struct watched *now;
	size_t count = 0;

	if (!schedule_take_news(schedule))
		return false;
	recordings_forget();
	now = allocate(schedule->nr_tasks, sizeof(*now));
	for_each_admitted(task, schedule) {
		const struct watched *known = find(task->info->id);

		now[count] = known ? *known : (struct watched){ .id = task->info->id };
		if (task->account)
			add_news(&now[count], &task->account->news);
		count++;
	}
	free(watched);
	watched = now;
	nr_watched = count;
	return true;
}

void promises_gather_news(struct schedule *schedule)
{
	gather(schedule);
}

static bool pause_is_over(u64 since_ns)
{
	return !since_ns || clock_ns(CLOCK_MONOTONIC) - since_ns >= PAUSE_NS;
}

/* One notice in the making. */
struct telling {
	const struct schedule *schedule; /* NULL for a task that has ended */
	const struct admitted *task;
	struct watched *watched;
	u64 slot_ns;
};

/* Takes over @details and @what. */
static void tell(const struct telling *telling, enum notice_kind kind, json_object *details,
		 char *what)
{
	const struct admitted *task = telling->task;
	struct watched *entry = telling->watched;
	const struct culprits *culprits = kind != NOTICE_MISSED	    ? &entry->news.culprits :
					  entry->unnamed.each->kind ? &entry->unnamed :
								      &entry->unnamed_earlier;
	bool is_own_fault = !strcmp(json_string(details, "cause"), "budget");
	char *blame AUTO_FREE = is_own_fault ? copy_text("") : culprits_text(culprits);
	char *message AUTO_FREE = format_text("%s%s", what, blame);
	char *recording AUTO_FREE = NULL;

	free(what);
	json_put_int(details, "task_id", task->info->id);
	culprits_put(details, culprits);
	if (telling->schedule && pause_is_over(entry->recorded_at_ns))
		recording = recordings_save(telling->schedule, task);
	if (recording) {
		entry->recorded_at_ns = clock_ns(CLOCK_MONOTONIC);
		json_put_string(details, "recording", recording);
		append_text(&message, "; see 'tt-vm recording %s'", recording);
	}
	trouble_remember(task, kind == NOTICE_LATE ? TROUBLE_LATE : TROUBLE_DISTURBED, message);
	notice_publish(kind, task->info->name, details, "%s", message);
}

void promises_publish_miss(const struct schedule *schedule, const struct admitted *task,
			   json_object *details, const char *what)
{
	struct watched unknown = { 0 }, *entry = find(task->info->id) ?: &unknown;

	entry->news.has_missed = true;
	tell(&(struct telling){ schedule, task, entry, schedule->platform.slot_ns }, NOTICE_MISSED,
	     details, copy_text(what));
	entry->unnamed = (struct culprits){ 0 };
	entry->unnamed_earlier = entry->unnamed;
}

static void tell_of_late_answers(const struct telling *telling)
{
	const struct news *news = &telling->watched->news;
	json_object *details;

	if (news->over_budget.count) {
		details = json_object_new_object();
		tell(telling, NOTICE_LATE, details,
		     lateness_over_budget(telling->task, telling->slot_ns, &news->over_budget,
					  details));
	}
	if (news->robbed.count) {
		details = json_object_new_object();
		tell(telling, NOTICE_LATE, details,
		     lateness_robbed(telling->task, telling->slot_ns, &news->robbed, details));
	}
}

static void tell_if_overdue(const struct telling *telling, bool is_robbed)
{
	const struct news *news = &telling->watched->news;
	json_object *details;

	if (!telling->task->account || !telling->task->account->overdue_ns) {
		telling->watched->overdue_told_at_ns = 0;
		return;
	}
	if (news->over_budget.count || news->robbed.count ||
	    !pause_is_over(telling->watched->overdue_told_at_ns))
		return;
	telling->watched->overdue_told_at_ns = clock_ns(CLOCK_MONOTONIC);
	details = json_object_new_object();
	tell(telling, NOTICE_LATE, details,
	     lateness_overdue(telling->task, telling->slot_ns, is_robbed, details));
}

static void tell_of_losses(const struct telling *telling, const struct totals *recent)
{
	u64 short_periods = telling->watched->news.short_periods;
	json_object *details = json_object_new_object();
	char *what = copy_text("");

	json_put_int(details, "lost_ns", (int64_t)recent->lost_ns);
	json_put_int(details, "interrupts", (int64_t)recent->interrupts);
	json_put_int(details, "short_periods", (int64_t)short_periods);
	if (short_periods)
		append_text(&what, "%llu period%s fell short%s", short_periods,
			    short_periods == 1 ? "" : "s", recent->given_ns ? ": " : "");
	if (recent->given_ns)
		append_text(
			&what,
			"during the last %s of its own slots, it lost %.1f%% of that time and took %llu interrupt%s",
			time_text(recent->given_ns).text,
			100.0 * (double)recent->lost_ns / (double)recent->given_ns,
			recent->interrupts, recent->interrupts == 1 ? "" : "s");
	tell(telling, NOTICE_DISTURBED, details, what);
}

static bool is_disturbed(const struct totals *recent, const struct platform *platform)
{
	u64 dispatch_ns = ssm_max(platform->dispatch_ns, DEFAULT_DISPATCH_NS);

	return recent->given_ns &&
	       (recent->lost_ns > recent->given_ns * MOST_LOST_PERCENT / 100 +
					  recent->turns * LOST_DISPATCHES_PER_TURN * dispatch_ns ||
		recent->interrupts > recent->given_ns / LEAST_NS_PER_INTERRUPT +
					     recent->turns * INTERRUPTS_PER_TURN);
}

/* A task that stays awake through most of its budgets needs more, whatever else it has lost. */
static bool has_lost_most(const struct totals *recent)
{
	return 2 * recent->lost_ns + recent->missed_ns > recent->given_ns;
}

static struct totals read_totals(const struct admitted *task, u64 slot_ns)
{
	struct totals now = { task->info->slots_given * slot_ns, task->loss->lost_ns,
			      task->loss->interrupts,
			      .missed_ns = task->info->slots_missed * slot_ns };

	if (slots_are_short(slot_ns) && task->info->binding.tid)
		now.turns = thread_turns(task->info->binding.tid);
	return now;
}

/* All 0 without an earlier look, since its losses may then be long past. */
static struct totals since_last(const struct watched *entry, struct totals now)
{
	struct totals before = entry->totals;

	if (!entry->has_totals || before.given_ns >= now.given_ns || before.lost_ns > now.lost_ns ||
	    before.interrupts > now.interrupts || before.turns > now.turns)
		return (struct totals){ 0 };
	return (struct totals){ now.given_ns - before.given_ns, now.lost_ns - before.lost_ns,
				now.interrupts - before.interrupts, now.turns - before.turns,
				now.missed_ns - before.missed_ns };
}

/* A timer that costs each turn a little is not why a period fell short, unless nothing else is. */
static bool lacks_culprit(const struct telling *telling)
{
	const struct news *news = &telling->watched->news;
	const struct ssm_ioc_culprit *each = news->culprits.each;
	u64 budget_ns =
		telling->task->info->nr_jobs ? telling->task->jobs->budget * telling->slot_ns : 0;
	u64 named_ns = 0;

	for (size_t i = 0; i < SSM_CULPRITS; i++)
		named_ns += each[i].ns;
	/* A full list may have dropped some. */
	return !each->kind ||
	       (!each[SSM_CULPRITS - 1].kind &&
		named_ns < news->short_periods * ssm_max(budget_ns * MOST_LOST_PERCENT / 100,
							 DEFAULT_DISPATCH_NS));
}

static void check_task(const struct schedule *schedule, const struct admitted *task,
		       struct watched *entry)
{
	struct telling telling = { schedule, task, entry, schedule->platform.slot_ns };
	struct totals now = read_totals(task, telling.slot_ns), recent = since_last(entry, now);
	bool disturbed = is_disturbed(&recent, &schedule->platform);

	if (disturbed || lacks_culprit(&telling))
		culprits_add(&entry->news.culprits, &entry->news.timer);
	entry->totals = now;
	entry->has_totals = true;
	if (disturbed || (entry->news.short_periods && !entry->news.has_missed))
		tell_of_losses(&telling, &recent);
	if (task->info->nr_jobs) {
		tell_of_late_answers(&telling);
		tell_if_overdue(&telling,
				recent.given_ns ? has_lost_most(&recent) : entry->news.has_missed);
	}
	entry->unnamed_earlier = entry->unnamed;
	entry->unnamed = (struct culprits){ 0 };
	entry->news = (struct news){ 0 };
}

void promises_check(struct schedule *schedule)
{
	if (schedule->read_at_ns - checked_at_ns < NS_PER_SECOND || !gather(schedule))
		return;
	checked_at_ns = schedule->read_at_ns;
	for (size_t i = 0; i < schedule->nr_tasks; i++)
		check_task(schedule, &schedule->tasks[i], &watched[i]);
	recordings_resume(schedule);
}

void promises_publish_last(const struct admitted *task, u64 slot_ns)
{
	struct watched unknown = { 0 }, *entry = find(task->info->id) ?: &unknown;
	struct telling telling = { NULL, task, entry, slot_ns };

	add_news(entry, &task->account->news);
	if (lacks_culprit(&telling))
		culprits_add(&entry->news.culprits, &entry->news.timer);
	if (entry->news.short_periods && !entry->news.has_missed)
		tell_of_losses(&telling, &(struct totals){ 0 });
	tell_of_late_answers(&telling);
}

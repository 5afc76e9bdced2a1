// SPDX-License-Identifier: GPL-2.0-only
#include "verify/report.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "verify/host_facts.h"

static const char *const verdicts[] = {
	[VERDICT_IDLE] = "idle",
	[VERDICT_KEPT] = "kept",
	[VERDICT_UNJUDGED] = "unjudged",
	[VERDICT_BROKEN] = "broken",
};

/* A cell is made for all but the name. */
const char *const report_columns[] = { "NAME",		 "VERDICT",  "PERIODS",
				       "SHORT",		 "RECEIVED", "WORST START",
				       "WORST RESPONSE", "LATE",     NULL };

struct short_text rounded_time(u64 ns)
{
	u64 step = 1;

	while (ns / step >= 1000 && step < NS_PER_SECOND)
		step *= 10;
	return time_text(ssm_round_up(ns, step));
}

static struct short_text PRINTF_LIKE(1, 2) brief(const char *format, ...)
{
	struct short_text result;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(result.text, sizeof(result.text), format, arguments);
	va_end(arguments);
	return result;
}

static struct short_text time_cell(json_object *task, const char *key)
{
	return json_int(task, key) ? rounded_time((u64)json_int(task, key)) : brief("-");
}

struct short_text report_cell(json_object *task, size_t column)
{
	double budget_ns = (double)json_int(task, "budget_ns");
	struct short_text none = brief("-");
	struct short_text cells[] = {
		none,
		brief("%s", json_string(task, "verdict")),
		brief("%lld", (long long)json_int(task, "periods")),
		brief("%lld", (long long)json_int(task, "short_periods")),
		budget_ns ?
			brief("%.1f%%", 100 * (double)json_int(task, "received_ns") / budget_ns) :
			none,
		time_cell(task, "worst_start_ns"),
		time_cell(task, "worst_response_ns"),
		json_has(task, "late") ? brief("%lld", (long long)json_int(task, "late")) : none,
	};

	return cells[column];
}

static struct short_text counted(u64 count, const char *noun)
{
	return brief("%llu %s%s", count, noun, count == 1 ? "" : "s");
}

static struct short_text date_text(u64 ns)
{
	time_t seconds = (time_t)(ns / NS_PER_SECOND);
	char day[32];
	struct tm parts;

	strftime(day, sizeof(day), "%FT%T", gmtime_r(&seconds, &parts));
	return brief("%s.%03lluZ", day, ns % NS_PER_SECOND / NS_PER_MS);
}

static void PRINTF_LIKE(2, 3) say(json_object *sentences, const char *format, ...)
{
	char text[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	json_object_array_add(sentences, json_new_string(text));
}

static void say_all(json_object *sentences, json_object *by_key)
{
	json_object_object_foreach(by_key, key, sentence)
	{
		(void)key;
		json_object_array_add(sentences, json_object_get(sentence));
	}
}

static void put_histogram(json_object *task, const char *key, const struct histogram *histogram)
{
	json_object *buckets = json_put_array(task, key);

	for (u32 i = 0; i < NR_BUCKETS; i++) {
		json_object *bucket = histogram->counts[i] ? json_append_object(buckets) : NULL;

		if (!bucket)
			continue;
		json_put_int(bucket, "up_to_ns",
			     (int64_t)(i < NR_BUCKETS - 1 ? bucket_limit_ns(i) :
							    histogram->worst_ns));
		json_put_int(bucket, "count", (int64_t)histogram->counts[i]);
	}
}

static void put_stretches(json_object *task, const struct account *account, u64 length_ns)
{
	json_object *stretches = json_put_array(task, "over_time");

	for (u32 i = 0; i < NR_STRETCHES; i++) {
		const struct stretch *stretch = &account->stretches[i];
		json_object *entry = stretch->is_judged ? json_append_object(stretches) : NULL;

		if (!entry)
			continue;
		json_put_int(entry, "until_ns", (int64_t)(length_ns / NR_STRETCHES * (i + 1)));
		json_put_int(entry, "short_periods", (int64_t)stretch->short_periods);
		json_put_int(entry, "worst_response_ns", (int64_t)stretch->worst_response_ns);
	}
}

static void put_shortfalls(json_object *task, const struct tally *tally, u64 to_real_time_ns)
{
	json_object *shortfalls = json_put_array(task, "first_shortfalls");

	for (u32 i = 0; i < tally->nr_shortfalls; i++) {
		const struct shortfall *shortfall = &tally->shortfalls[i];
		struct short_text date = date_text(shortfall->due_ns + to_real_time_ns);
		json_object *entry = json_append_object(shortfalls);

		json_put_string(entry, "time", date.text);
		json_put_int(entry, "monotonic_ns", (int64_t)shortfall->due_ns);
		json_put_int(entry, "lacked_ns", (int64_t)shortfall->lacked_ns);
		say(json_put_array(task, "notes"), "At %s it was %s short.", date.text,
		    rounded_time(shortfall->lacked_ns).text);
	}
}

static void put_lateness(json_object *task, const struct tally *tally)
{
	json_object *notes = json_put_array(task, "notes");

	json_put_int(task, "late",
		     (int64_t)(tally->late_robbed + tally->late_over_budget + tally->late_blocked));
	json_put_int(task, "late_robbed", (int64_t)tally->late_robbed);
	json_put_int(task, "late_over_budget", (int64_t)tally->late_over_budget);
	json_put_int(task, "late_blocked", (int64_t)tally->late_blocked);
	if (tally->late_robbed)
		say(notes, "It was late with %s because it did not get its budget in time.",
		    counted(tally->late_robbed, "answer").text);
	if (tally->late_over_budget)
		say(notes,
		    "It was late with %s because it needed more than its budget. That breaks no promise; raise the budget.",
		    counted(tally->late_over_budget, "answer").text);
	if (tally->late_blocked)
		say(notes,
		    "It was late with %s after waiting in the kernel, as for a lock or a disk. That breaks no promise.",
		    counted(tally->late_blocked, "answer").text);
}

static void put_history(json_object *task, const struct account *account)
{
	const struct tally *tally = &account->tally;
	json_object *notes = json_put_array(task, "notes");
	struct short_text judged = rounded_time(tally->judged_ns);

	if (account->nr_joined) {
		say(notes, "These are the sums of %s.", counted(account->nr_joined, "task").text);
		return;
	}
	if (account_is_eroded(account) && !tally->short_periods)
		say(notes, "No single period fell short, but in all it lacked %s of %s.",
		    rounded_time(tally->lacked_ns).text, rounded_time(tally->budget_ns).text);
	if (account_verdict(account) == VERDICT_IDLE)
		say(notes, "It never wanted the CPU, so this run says nothing about its timing.");
	if (account->changes)
		say(notes, "Its policy or its thread changed %s. It was judged for %s in all.",
		    counted(account->changes, "time").text, judged.text);
	else if (account->came_later || !account->watch)
		say(notes, "It %s during the run, and was judged for %s.",
		    !account->came_later ? "ended" :
		    account->watch	 ? "began" :
					   "began and ended",
		    judged.text);
}

static void put_task(json_object *task, const struct account *account,
		     const struct observation *observation, const struct audit *audit)
{
	const struct tally *tally = &account->tally;

	json_put_string(task, "name", account->name);
	json_put_string(task, "verdict", verdicts[account_verdict(account)]);
	json_put_string(task, "trigger", account->on_event ? "event" : "time");
	json_object_object_add(task, "policies", json_object_get(account->policies));
	json_put_int(task, "changes", (int64_t)account->changes);
	json_put_int(task, "deadline_ns", (int64_t)account->deadline_ns);
	json_put_int(task, "judged_ns", (int64_t)tally->judged_ns);
	json_put_int(task, "periods", (int64_t)tally->periods);
	json_put_int(task, "short_periods", (int64_t)tally->short_periods);
	json_put_int(task, "budget_ns", (int64_t)tally->budget_ns);
	json_put_int(task, "received_ns", (int64_t)tally->received_ns);
	json_put_int(task, "worst_start_ns", (int64_t)tally->starts.worst_ns);
	json_put_int(task, "worst_response_ns", (int64_t)tally->responses.worst_ns);
	put_history(task, account);
	if (account->on_event)
		put_lateness(task, tally);
	put_shortfalls(task, tally, observation->began_ns - audit->start_ns);
	put_histogram(task, "starts", &tally->starts);
	put_histogram(task, "responses", &tally->responses);
	put_stretches(task, account, audit->length_ns);
}

struct sums {
	u64 tasks, periods, short_periods, late_anyway;
	u64 with_verdict[ARRAY_SIZE(verdicts)];
};

static struct sums add_up(const struct audit *audit)
{
	struct sums sums = { 0 };

	for (size_t i = 0; i < audit->nr_accounts; i++) {
		const struct account *account = audit->accounts[i];

		sums.tasks += account->nr_joined ?: 1;
		sums.periods += account->tally.periods;
		sums.short_periods += account->tally.short_periods;
		sums.late_anyway += account->tally.late_over_budget + account->tally.late_blocked;
		sums.with_verdict[account_verdict(account)]++;
	}
	return sums;
}

static void put_summary(json_object *report, enum verdict verdict, const struct sums *sums,
			u64 lasted_ns)
{
	char *text AUTO_FREE = NULL;

	if (verdict == VERDICT_KEPT)
		text = copy_text("Kept: every task got what it was promised.");
	else if (verdict == VERDICT_BROKEN)
		text = format_text("Broken: %s did not get the promised time.",
				   counted(sums->with_verdict[VERDICT_BROKEN], "task").text);
	else
		text = copy_text("No verdict: this run does not show that the promises were kept.");
	append_text(&text, " %s, %s in %s, %s short.", counted(sums->tasks, "task").text,
		    counted(sums->periods, "period").text, rounded_time(lasted_ns).text,
		    sums->short_periods ? brief("%llu", sums->short_periods).text : "none");
	if (sums->late_anyway)
		append_text(&text, " %s came late for reasons that the promise does not cover.",
			    counted(sums->late_anyway, "answer").text);
	json_put_string(report, "verdict", verdicts[verdict]);
	json_put_string(report, "summary", text);
}

static void put_doubts(json_object *doubts, const struct audit *audit, const struct sums *sums)
{
	say_all(doubts, audit->doubts);
	if (!sums->tasks)
		say(doubts, "There was no task to judge.");
	else if (sums->with_verdict[VERDICT_IDLE] == audit->nr_accounts)
		say(doubts, "No task ever wanted the CPU.");
	if (sums->with_verdict[VERDICT_UNJUDGED])
		say(doubts, "%s could not be judged for %d periods. A longer run may help.",
		    counted(sums->with_verdict[VERDICT_UNJUDGED], "task").text, FEWEST_PERIODS);
}

static void put_method(json_object *report, const struct observation *observation,
		       const struct audit *audit)
{
	u64 tolerance_ns = tolerance_on_host(audit->status, audit->asked_tolerance_ns);
	json_object *method = json_put_array(report, "method");

	json_put_int(report, "tolerance_ns", (int64_t)tolerance_ns);
	json_put_bool(report, "hogs", observation->with_hogs);
	say(method,
	    "A period is short if it lacked more than %s for each turn, or more than half of its budget.",
	    time_text(tolerance_ns).text);
	say(method,
	    "In all, a time-triggered task may lack %d%% of its time, and %s for each turn.",
	    MAY_LACK_PERCENT,
	    time_text(MAY_LACK_DISPATCHES * (u64)json_int(audit->status, "dispatch_ns")).text);
	say(method, "An answer is late %s after its deadline.", time_text(tolerance_ns).text);
	say(method, "Interrupts and stalls within a turn count as time that the task received.");
	if (observation->hog_priority)
		say(method, "A hog ran on every CPU, on the TT cores as SCHED_FIFO %d.",
		    observation->hog_priority);
	else if (observation->with_hogs)
		say(method, "A hog ran on every CPU, as an ordinary process.");
}

json_object *report_make(const struct observation *observation, const struct audit *audit)
{
	json_object *report = json_object_new_object(), *tasks;
	struct sums sums = add_up(audit);

	put_summary(report, audit_verdict(audit), &sums, observation->lasted_ns);
	put_doubts(json_put_array(report, "doubts"), audit, &sums);
	if (observation->was_interrupted)
		say(json_put_array(report, "notes"), "The run was interrupted after %s of %s.",
		    rounded_time(observation->lasted_ns).text, time_text(audit->length_ns).text);
	say_all(json_put_array(report, "notes"), audit->remarks);
	json_put_string(report, "began", date_text(observation->began_ns).text);
	json_put_int(report, "asked_ns", (int64_t)audit->length_ns);
	json_put_int(report, "lasted_ns", (int64_t)observation->lasted_ns);
	json_put_bool(report, "interrupted", observation->was_interrupted);
	put_method(report, observation, audit);
	tasks = json_put_array(report, "tasks");
	for (size_t i = 0; i < audit->nr_accounts; i++)
		put_task(json_append_object(tasks), audit->accounts[i], observation, audit);
	host_facts_put(report, audit->status);
	return report;
}

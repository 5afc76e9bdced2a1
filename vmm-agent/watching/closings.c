// SPDX-License-Identifier: GPL-2.0-only
#include "watching/closings.h"

#include "base/clock.h"
#include "device/accounts.h"
#include "host/notices.h"
#include "host/totals.h"
#include "model/rate.h"
#include "watching/promises.h"

/* So that the main loop soon answers again. The kernel keeps the rest. */
#define BATCH 256

static char *policy_text(const struct admitted *task, json_object *details, u64 slot_ns)
{
	char *text = format_text("it had %s", time_text(task->jobs->budget * slot_ns).text);

	if (task->info->period)
		append_text(&text, " in every %s",
			    time_text((u64)rate_entry_period_ns(details, slot_ns)).text);
	append_text(&text, "%s, with a deadline of %s, on core %u",
		    task->info->flags & SSM_TASK_EVENT ? " on events" : "",
		    time_text(task->jobs->deadline * slot_ns).text, task->jobs->core);
	return text;
}

static char *totals_text(const struct admitted *task, u64 slot_ns)
{
	const struct ssm_ioc_account *account = task->account;
	char *text = format_text("in %s it was given %s, missed %s and lost %s",
				 rounded_time_text(account->age_ns).text,
				 rounded_time_text(task->info->slots_given * slot_ns).text,
				 rounded_time_text(task->info->slots_missed * slot_ns).text,
				 rounded_time_text(task->loss->lost_ns).text);
	u64 answers = 0;

	for (size_t i = 0; i < SSM_BUCKETS; i++)
		answers += account->responses.counts[i];
	if (task->info->flags & SSM_TASK_EVENT)
		append_text(&text, "; answers: %llu, late: %llu, the slowest: %s", answers,
			    account->late_answers,
			    rounded_time_text(account->worst_response_ns).text);
	else
		append_text(&text, "; periods that fell short: %llu", account->short_periods);
	return text;
}

static void publish(const struct ssm_ioc_closing *closing)
{
	struct ssm_job_spec job = { closing->job.core, closing->job.offset, closing->job.deadline,
				    closing->job.budget };
	struct admitted admitted = { &closing->task, &job, &closing->loss, &closing->account };
	u64 ago_ns = clock_ns(CLOCK_MONOTONIC) - closing->ended_ns;
	struct task task = admitted_as_task(&admitted);
	json_object *details = json_object_new_object();
	char *policy AUTO_FREE = NULL, *totals AUTO_FREE = NULL;

	promises_publish_last(&admitted, closing->slot_ns);
	task_put(details, &task, closing->slot_ns);
	totals_put(details, &admitted);
	json_put_int(details, "task_id", closing->task.id);
	json_put_int(details, "slot_ns", (int64_t)closing->slot_ns);
	json_put_int(details, "age_ns", (int64_t)closing->account.age_ns);
	json_put_int(details, "ended_ms",
		     (int64_t)((clock_ns(CLOCK_REALTIME) - ago_ns) / NS_PER_MS));
	if (task.on_event)
		json_put_int(details, "worst_response_ns",
			     (int64_t)closing->account.worst_response_ns);
	policy = policy_text(&admitted, details, closing->slot_ns);
	totals = totals_text(&admitted, closing->slot_ns);
	notice_publish(NOTICE_ENDED, closing->task.name, details, "%s; %s", policy, totals);
}

void closings_publish(void)
{
	struct ssm_ioc_closing closing;

	for (int i = 0; i < BATCH && device_take_closing(&closing); i++) {
		if (closing.nr_dropped) {
			json_object *details = json_object_new_object();

			json_put_int(details, "count", (int64_t)closing.nr_dropped);
			notice_publish(
				NOTICE_OVERFLOWED, "kernel", details,
				"%llu tasks ended faster than the agent could take their closing records, which are lost",
				closing.nr_dropped);
		}
		publish(&closing);
	}
}

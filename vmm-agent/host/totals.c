// SPDX-License-Identifier: GPL-2.0-only
#include "host/totals.h"

void totals_put_loss(json_object *entry, const struct ssm_ioc_loss *loss)
{
	json_put_int(entry, "lost_ns", (int64_t)loss->lost_ns);
	json_put_int(entry, "interrupts", (int64_t)loss->interrupts);
}

static void put_responses(json_object *entry, const struct ssm_ioc_loss *loss)
{
	json_put_int(entry, "exhaustions", (int64_t)loss->exhaustions);
	json_put_int(entry, "recent_response_ns", (int64_t)loss->recent_response_ns);
	json_put_int(entry, "worst_response_ns", (int64_t)loss->worst_response_ns);
}

void totals_put(json_object *entry, const struct admitted *task)
{
	bool on_event = task->info->flags & SSM_TASK_EVENT;

	json_put_int(entry, "slots_given", (int64_t)task->info->slots_given);
	json_put_int(entry, "slots_missed", (int64_t)task->info->slots_missed);
	json_put_int(entry, "overruns", (int64_t)task->info->overruns);
	if (task->loss)
		totals_put_loss(entry, task->loss);
	if (task->loss && on_event)
		put_responses(entry, task->loss);
	if (task->account && on_event)
		json_put_int(entry, "late_answers", (int64_t)task->account->late_answers);
	else if (task->account)
		json_put_int(entry, "short_periods", (int64_t)task->account->short_periods);
}

static void put_histogram(json_object *entry, const struct ssm_ioc_histogram *histogram)
{
	json_put_int(entry, "first_bucket_ns", SSM_FIRST_BUCKET_NS);
	json_put_int(entry, "sum_ns", (int64_t)histogram->sum_ns);
	for (size_t i = 0; i < SSM_BUCKETS; i++)
		json_object_array_add(json_put_array(entry, "counts"),
				      json_object_new_int64((int64_t)histogram->counts[i]));
}

void totals_put_histograms(json_object *entry, const struct admitted *task)
{
	if (task->account)
		put_histogram(json_put_object(entry, "lateness"), &task->account->lateness);
	if (task->account && (task->info->flags & SSM_TASK_EVENT))
		put_histogram(json_put_object(entry, "responses"), &task->account->responses);
}

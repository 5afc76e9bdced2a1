// SPDX-License-Identifier: GPL-2.0-only
#include "watching/lateness.h"

static char *begin(const struct admitted *task, u64 slot_ns, const struct ssm_ioc_late *late,
		   const char *cause, json_object *details)
{
	json_put_string(details, "cause", cause);
	json_put_int(details, "count", (int64_t)late->count);
	json_put_int(details, "response_ns", (int64_t)late->worst_ns);
	return format_text("%llu answer%s took %s%s, with a deadline of %s", late->count,
			   late->count == 1 ? "" : "s", late->count == 1 ? "" : "up to ",
			   rounded_time_text(late->worst_ns).text,
			   time_text(task->jobs->deadline * slot_ns).text);
}

char *lateness_over_budget(const struct admitted *task, u64 slot_ns,
			   const struct ssm_ioc_late *late, json_object *details)
{
	char *text = begin(task, slot_ns, late, "budget", details);
	u64 needed = ssm_round_up(late->needed_ns, slot_ns) / slot_ns;

	append_text(&text, ", because it ran out of its budget of %s",
		    time_text(task->jobs->budget * slot_ns).text);
	if (needed > task->jobs->deadline) {
		append_text(
			&text,
			"; it worked for %s, which no budget fits into that deadline, though that may have been several events with no sleep between them",
			rounded_time_text(late->needed_ns).text);
	} else if (needed > task->jobs->budget) {
		json_put_int(details, "needed_budget_ns", (int64_t)(needed * slot_ns));
		append_text(&text, "; a budget of %s would have done",
			    time_text(needed * slot_ns).text);
	} else {
		append_text(&text, ", which its earlier work had used up");
	}
	return text;
}

char *lateness_robbed(const struct admitted *task, u64 slot_ns, const struct ssm_ioc_late *late,
		      json_object *details)
{
	char *text = begin(task, slot_ns, late, "robbed", details);

	append_text(&text, ", because it was robbed of time that its budget gives it");
	return text;
}

char *lateness_overdue(const struct admitted *task, u64 slot_ns, bool is_robbed,
		       json_object *details)
{
	char *text = format_text("it has been awake for %s, with a deadline of %s, because ",
				 rounded_time_text(task->account->overdue_ns).text,
				 time_text(task->jobs->deadline * slot_ns).text);

	json_put_string(details, "cause", is_robbed ? "robbed" : "budget");
	json_put_int(details, "count", 1);
	json_put_int(details, "response_ns", (int64_t)task->account->overdue_ns);
	if (is_robbed)
		append_text(&text, "it is robbed of time that its budget gives it");
	else
		append_text(
			&text,
			"it runs out of its budget of %s in every period; the budget that would do shows only once it sleeps between events, so try the largest, %s",
			time_text(task->jobs->budget * slot_ns).text,
			time_text(task->jobs->deadline * slot_ns).text);
	return text;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "plan/result_age.h"

/* Two periods in a unit in which both are whole: the @per_slot-th part of a slot. */
struct meeting {
	u64 per_slot;
	u64 before;
	u64 after;
	u64 step; /* the distances between their starts are its multiples */
};

static struct meeting meeting_of(const struct task *before, const struct task *after)
{
	u64 parts_before = before->fraction.parts ?: 1, parts_after = after->fraction.parts ?: 1;
	struct meeting meeting = { .per_slot = ssm_common_multiple(parts_before, parts_after) };

	meeting.before = ssm_repeats_after(before->period, before->fraction) *
			 (meeting.per_slot / parts_before);
	meeting.after = ssm_repeats_after(after->period, after->fraction) *
			(meeting.per_slot / parts_after);
	meeting.step = ssm_common_divisor(meeting.before, meeting.after);
	return meeting;
}

/* From the opening of the last window of @before that has closed, until one of @after opens. */
static u64 worst_age(const struct task *before, const struct task *after, struct meeting meeting)
{
	const struct ssm_job_spec *last = &before->jobs[before->nr_jobs - 1];
	u32 closes = last->offset + last->deadline;
	/* The step divides both repetitions, so it has 32 bits and the product cannot overflow. */
	u64 least = (after->jobs->offset - closes) % meeting.step *
		    (meeting.per_slot % meeting.step) % meeting.step;
	u64 most = meeting.before - meeting.step + least;

	return closes - before->jobs->offset + (most + meeting.per_slot - 1) / meeting.per_slot;
}

void result_age_note(const struct workload *workload, struct notes *notes)
{
	for (size_t i = 0; i < workload->nr_precedences; i++) {
		const struct task *before = &workload->tasks[workload->precedences[i].before];
		const struct task *after = &workload->tasks[workload->precedences[i].after];
		struct meeting meeting = meeting_of(before, after);

		if (meeting.step == meeting.before || meeting.step == meeting.after)
			continue;
		notes_add(
			notes,
			"'%s' follows '%s' directly only when their periods begin together; otherwise it finds the latest finished result, from a window that opened at most %s before its own",
			after->name, before->name,
			time_text(worst_age(before, after, meeting) * workload->platform.slot_ns)
				.text);
	}
}

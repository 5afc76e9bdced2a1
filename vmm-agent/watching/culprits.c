// SPDX-License-Identifier: GPL-2.0-only
#include "watching/culprits.h"

#include <stdlib.h>
#include <string.h>

#include "model/duration.h"

#define MOST_NAMED 3
/* One that took less than this part of what the greatest took is left to the JSON. */
#define LEAST_PART 20

static int by_time(const void *left, const void *right)
{
	u64 a = ((const struct ssm_ioc_culprit *)left)->ns,
	    b = ((const struct ssm_ioc_culprit *)right)->ns;

	return (a < b) - (a > b);
}

static void merge(struct culprits *culprits, const struct ssm_ioc_culprit *culprit)
{
	struct ssm_ioc_culprit *least = &culprits->each[SSM_CULPRITS - 1];

	for (struct ssm_ioc_culprit *each = culprits->each; each <= least; each++) {
		if (each->kind != culprit->kind || each->id != culprit->id ||
		    strcmp(each->name, culprit->name) != 0)
			continue;
		each->ns += culprit->ns;
		each->times += culprit->times;
		return;
	}
	if (culprit->ns > least->ns)
		*least = *culprit;
}

void culprits_add(struct culprits *culprits, const struct ssm_ioc_culprit *culprit)
{
	merge(culprits, culprit);
	qsort(culprits->each, SSM_CULPRITS, sizeof(*culprits->each), by_time);
}

static bool is_interrupt(const struct ssm_ioc_culprit *culprit)
{
	return culprit->kind == SSM_CULPRIT_DEVICE || culprit->kind == SSM_CULPRIT_VECTOR;
}

bool culprit_is_timer(const struct ssm_ioc_culprit *culprit)
{
	return culprit->kind == SSM_CULPRIT_VECTOR && !strcmp(culprit->name, SSM_LOCAL_TIMER);
}

static void put_culprit(json_object *entry, const struct ssm_ioc_culprit *culprit)
{
	json_put_string(entry, "kind",
			is_interrupt(culprit)		    ? "interrupt" :
			culprit->kind == SSM_CULPRIT_THREAD ? "thread" :
							      "unseen");
	json_put_int(entry, "ns", (int64_t)culprit->ns);
	json_put_int(entry, "times", culprit->times);
	json_put_string(entry, "name", culprit->name);
	if (culprit->kind == SSM_CULPRIT_DEVICE)
		json_put_int(entry, "irq", culprit->id);
	if (is_interrupt(culprit))
		return;
	json_put_int(entry, "tid", culprit->id);
	json_put_int(entry, "pid", culprit->pid);
	json_put_string(entry, "process", culprit->process);
}

void culprits_put(json_object *details, const struct culprits *culprits)
{
	json_object *list = json_put_array(details, "culprits");

	for (size_t i = 0; i < SSM_CULPRITS && culprits->each[i].kind; i++)
		put_culprit(json_append_object(list), &culprits->each[i]);
}

static void append_thread(char **text, const struct ssm_ioc_culprit *culprit)
{
	if (!culprit->id)
		append_text(text, "the idle loop");
	else if (!culprit->pid)
		append_text(text, "thread '%s' (%d)", culprit->name, culprit->id);
	else if (culprit->id == culprit->pid)
		append_text(text, "process '%s' (%d)", culprit->name, culprit->id);
	else
		append_text(text, "thread '%s' (%d) of process '%s' (%d)", culprit->name,
			    culprit->id, culprit->process, culprit->pid);
}

static void append_culprit(char **text, const struct ssm_ioc_culprit *culprit)
{
	append_text(text, "%s to ", rounded_time_text(culprit->ns).text);
	if (culprit->kind == SSM_CULPRIT_DEVICE)
		append_text(text, "interrupt %d ('%s')", culprit->id, culprit->name);
	else if (culprit->kind == SSM_CULPRIT_VECTOR)
		append_text(text, "'%s' interrupts", culprit->name);
	else if (culprit->kind == SSM_CULPRIT_UNSEEN)
		append_text(
			text,
			"time that Linux did not see (firmware, a hypervisor, or interrupts turned off) in ");
	if (!is_interrupt(culprit))
		append_thread(text, culprit);
	if (culprit->times > 1)
		append_text(text, " on %u occasions", culprit->times);
}

char *culprits_text(const struct culprits *culprits)
{
	const struct ssm_ioc_culprit *each = culprits->each;
	char *text = copy_text("");

	for (size_t i = 0; i < MOST_NAMED && each[i].kind && each[i].ns >= each->ns / LEAST_PART;
	     i++) {
		append_text(&text, "%s", i ? ", and " : "; it lost ");
		append_culprit(&text, &each[i]);
	}
	return text;
}

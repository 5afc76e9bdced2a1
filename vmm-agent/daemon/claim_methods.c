// SPDX-License-Identifier: GPL-2.0-only
/* "claim", "attach" and "unclaim", for an orchestrator of containers. */
#include <string.h>

#include "base/text.h"
#include "daemon/methods.h"
#include "daemon/results.h"
#include "device/failure.h"
#include "host/notices.h"
#include "processes/claims.h"
#include "watching/program_news.h"
#include "watching/reconcile.h"
#include "watching/task_names.h"

/* Leaves room for what a task adds to it. */
#define NAME_LIMIT 256

static int read_id(const struct call *call, const char **id)
{
	return json_require_string(call->params, "claim", id, call->error) ?:
		       claim_check_id(*id, call->error);
}

static int read_name(const struct call *call, const char **name)
{
	if (json_require_string(call->params, "name", name, call->error))
		return -1;
	if (strlen(*name) > NAME_LIMIT)
		return invalid(call->error, "name: '%.40s...' is longer than %d bytes", *name,
			       NAME_LIMIT);
	return task_check_name(*name, call->error) ? located(call->error, "name") : 0;
}

static int read_numbers(json_object *params, const char *key, uint64_t most, u32 *numbers,
			struct error *error)
{
	json_object *list = NULL, *each;
	uint64_t number;

	if (json_read_array(params, key, &list, error))
		return -1;
	if (json_length(list) > MAX_CHOSEN_THREADS)
		return invalid(error, "%s: it has %zu, and the limit is %d", key, json_length(list),
			       MAX_CHOSEN_THREADS);
	json_for_each(each, list) {
		if (json_as_number(each, most, &number, error))
			return located(error, "%s", key);
		numbers[each_index] = (u32)number;
	}
	return 0;
}

static int read_terms(json_object *params, struct claim_request *request, struct error *error)
{
	static const char *const claimants[] = { "program", "vcpus", "io", NULL };
	const char *claimant = claimants[CLAIMANT_PROGRAM];

	if (json_read_string(params, "for", &claimant, error) ||
	    json_read_bool(params, "has_io", &request->has_io, error) ||
	    read_numbers(params, "cores", SSM_MAX_CPUS - 1, request->cores, error) ||
	    read_numbers(params, "millicores", 1000, request->millicores, error))
		return -1;
	if (text_find(claimant, claimants) < 0)
		return invalid(error, "for: '%.80s' is none of 'program', 'vcpus' and 'io'",
			       claimant);
	request->claimant = (enum claimant)text_find(claimant, claimants);
	request->nr_cores = json_length(json_get(params, "cores"));
	if (!request->nr_cores)
		return invalid(error, "cores: give one for each thread");
	if (json_has(params, "millicores") &&
	    json_length(json_get(params, "millicores")) != request->nr_cores)
		return invalid(error, "millicores: it must have a number for each of the %zu cores",
			       request->nr_cores);
	return 0;
}

int method_claim(struct call *call)
{
	struct claim_request *request AUTO_FREE = allocate(1, sizeof(*request));
	struct policy *policy AUTO_POLICY = NULL;
	GRANT(grant);

	if (call_check_namespace(call) || read_id(call, &request->id) ||
	    read_name(call, &request->program.name) || call_policy(call, NULL, &policy) ||
	    call_choices(call, &request->program) || read_terms(call->params, request, call->error))
		return -1;
	request->program.policy = policy;
	if (claim_admit(request, call->dry_run, &grant, call->notes, call->error))
		return call->dry_run ? -1 : notice_if_refused(request->program.name, call->error);
	for (size_t i = 0; !call->dry_run && grant.changed && i < grant.count; i++) {
		const struct task *task = &grant.each[i].task;

		task_names_remember(grant.each[i].id, task->name);
		notice_publish(NOTICE_HELD, task->name, NULL,
			       "slots on core %u wait for its container", task->jobs->core);
	}
	if (!call->dry_run && grant.changed)
		notice_publish_notes(request->program.name, call->notes);
	put_grant(call->result, &grant);
	json_put_bool(call->result, "changed", grant.changed);
	put_granted_list(call->result, "tasks", &grant);
	return 0;
}

int method_attach(struct call *call)
{
	const char *id = "", *name = "";
	bool changed = false;
	PINNED_THREAD(pinned);

	if (read_id(call, &id) || read_name(call, &name) || call_thread(call, &pinned) ||
	    failure_check_not_own(pinned.tid, call->error) ||
	    claim_attach(id, name, pinned.tid, &changed, call->error))
		return -1;
	program_news_look_soon();
	json_put_bool(call->result, "changed", changed);
	return 0;
}

int method_unclaim(struct call *call)
{
	bool changed = false;
	const char *id = "";

	if (read_id(call, &id) || claim_free(id, &changed, call->error))
		return -1;
	json_put_bool(call->result, "changed", changed);
	reconcile_degraded_soon();
	return 0;
}

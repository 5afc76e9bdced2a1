// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/methods.h"

#include <string.h>

#include "api/protocol.h"
#include "base/text.h"
#include "daemon/recent_answers.h"
#include "daemon/results.h"
#include "device/accounts.h"
#include "host/clock_alignment.h"
#include "host/host.h"
#include "host/lanes.h"
#include "host/notices.h"
#include "host/offline_table.h"
#include "host/restart.h"
#include "libvirt/domain.h"
#include "model/policy_json.h"
#include "watching/reconcile.h"

#define NO_PARAMS ((const char *const[]){ NULL })

static int method_status(struct call *call)
{
	LOCKED_SCHEDULE(schedule);

	if (json_has(call->params, "domain"))
		return method_domain_status(call);
	if (host_lock(&schedule, call->error))
		return -1;
	schedule_read_losses(&schedule);
	put_status(call->result, &schedule);
	return 0;
}

static int method_list(struct call *call)
{
	LOCKED_SCHEDULE(schedule);
	bool histograms = false;

	if (json_read_bool(call->params, "histograms", &histograms, call->error) ||
	    host_lock(&schedule, call->error))
		return -1;
	schedule_read_losses(&schedule);
	put_list(call->result, &schedule);
	if (histograms)
		put_histograms(call->result, &schedule);
	return 0;
}

static int method_dump(struct call *call)
{
	return offline_table_dump(call->result, call->error);
}

static int method_load(struct call *call)
{
	enum load_mode mode;
	bool live = false;
	GRANT(grant);

	if (json_require(call->params, "workload", call->error) ||
	    json_read_bool(call->params, "live", &live, call->error))
		return -1;
	mode = call->dry_run ? LOAD_DRY_RUN : live ? LOAD_LIVE : LOAD_AND_SAVE;
	if (offline_table_load(json_get(call->params, "workload"), mode, &grant, call->notes,
			       call->error))
		return call->dry_run ? -1 : notice_if_refused("table", call->error);
	put_granted_list(call->result, "tasks", &grant);
	put_grant(call->result, &grant);
	if (!call->dry_run) {
		notice_publish(NOTICE_LOADED, "table", NULL, "%zu tasks, %s", grant.count,
			       start_text(grant.start, grant.slot_ns).text);
		reconcile_degraded_soon();
	}
	return 0;
}

static int method_capacity(struct call *call)
{
	struct capacity capacity CLEANUP(capacity_release) = { 0 };
	struct policy *question AUTO_POLICY = NULL;

	if (json_has(call->params, "policy") &&
	    call_policy(call, PARAMS("period", "deadline", "offset", "cores", "trigger"),
			&question))
		return -1;
	if (capacity_find(question, &capacity, call->notes, call->error))
		return -1;
	put_capacity(call->result, &capacity);
	return 0;
}

static int method_realign(struct call *call)
{
	s64 step_ns = 0;
	int result = alignment_restore(&step_ns, call->error);

	json_put_bool(call->result, "changed", step_ns);
	json_put_int(call->result, "step_ns", step_ns);
	reconcile_all_soon();
	return result;
}

static const struct method methods[] = {
	{ "status", method_status, false, PARAMS("domain") },
	{ "list", method_list, false, PARAMS("histograms") },
	{ "dump", method_dump, false, NO_PARAMS },
	{ "events", NULL, false, NO_PARAMS },
	{ "add", method_add, true,
	  PARAMS("domain", "policy", "live", "config", "replace", "dry_run") },
	{ "update", method_update, true, PARAMS("domain", "policy", "live", "config", "dry_run") },
	{ "remove", method_remove, true, PARAMS("domain", "live", "config") },
	{ "run", method_run, true,
	  PARAMS("tid", "as_of_ns", "name", "policy", "reports_completion", "threads", "rt_threads",
		 "namespace", "dry_run") },
	{ "submit", method_submit, true,
	  PARAMS("domain", "tid", "as_of_ns", "name", "policy", "request_id", "dry_run") },
	{ "load", method_load, true, PARAMS("workload", "live", "dry_run") },
	{ "capacity", method_capacity, false, PARAMS("policy") },
	{ "fits", method_fits, false, PARAMS("xml") },
	{ "reserve", method_reserve, true,
	  PARAMS("uuid", "name", "vcpus", "io_threads", "policy", "expires_in", "dry_run") },
	{ "commit", method_commit, true, PARAMS("uuid") },
	{ "release", method_release, true, PARAMS("uuid") },
	{ "claim", method_claim, true,
	  PARAMS("claim", "name", "policy", "cores", "millicores", "for", "has_io", "threads",
		 "rt_threads", "namespace", "dry_run") },
	{ "attach", method_attach, true, PARAMS("claim", "name", "tid", "as_of_ns") },
	{ "unclaim", method_unclaim, true, PARAMS("claim") },
	{ "realign", method_realign, true, NO_PARAMS },
	{ "reload", method_reload, true, PARAMS("config", "force", "dry_run") },
	{ "hook_prepare", method_hook_prepare, true, PARAMS("xml") },
	{ "hook_started", method_hook_started, true, PARAMS("xml") },
	{ "hook_release", method_hook_release, true, PARAMS("xml") },
};

int method_find(json_object *request, struct call *call, struct error *error)
{
	const char *name = "", *id = "";

	if (json_check_version(request, error) ||
	    json_check_keys(request, PARAMS("version", "method", "params"), error) ||
	    json_require_string(request, "method", &name, error))
		return -1;
	call->method = find_named(methods, "method", name, error);
	if (!call->method)
		return -1;
	call->params = json_put_object(request, "params");
	if (json_check_keys(call->params, call->method->params, error) ||
	    json_read_bool(call->params, "dry_run", &call->dry_run, error) ||
	    json_read_string(call->params, "request_id", &id, error))
		return located(error, "params");
	/* The same words from another process ask for another job. */
	if (*id && !json_has(call->params, "tid") && !json_has(call->params, "domain"))
		json_put_int(call->params, "caller", call->caller.pid);
	if (strlen(id) > REQUEST_ID_LIMIT)
		return invalid(error, "params: request_id: '%.40s...' is longer than %d bytes", id,
			       REQUEST_ID_LIMIT);
	/* Trying a policy can cost as much as admitting it. */
	if ((call->method->changes || json_has(call->params, "policy") ||
	     json_has(call->params, "xml")) &&
	    !call->caller.may_change)
		return failed(error, "permission denied: only root%s%s may %s",
			      host_config()->group ? " and the group " : "",
			      host_config()->group ? host_config()->group : "",
			      call->method->changes ? "change the schedule" : "ask what fits");
	return 0;
}

const char *method_lane(const struct call *call)
{
	if (call->method->run == method_load || call->method->run == method_reload)
		return LANE_OF_TABLES;
	if (call->method->run == method_fits)
		return LANE_OF_QUESTIONS;
	if (!json_has(call->params, "domain"))
		return call->method->run == method_capacity && json_has(call->params, "policy") ?
			       LANE_OF_QUESTIONS :
			       NULL;
	if (call->caller.may_change)
		return json_string(call->params, "domain");
	/* One lane for them all, so that they never have more than one of libvirtd's workers. */
	return call_names_listed_domain(call) ? NULL : LANE_OF_READERS;
}

char *method_true_lane(const struct call *call)
{
	struct domain domain CLEANUP(domain_close) = { 0 };
	const char *id = json_string(call->params, "domain");
	struct error told_later;

	if (!call->method->changes || !*id || !domain_may_be_alias(id) ||
	    domain_open(id, &domain, &told_later))
		return NULL;
	return copy_text(domain.name);
}

char *method_answer(struct call *call)
{
	json_object *result AUTO_JSON = json_object_new_object();
	struct call made = *call;
	bool has_id = *json_string(call->params, "request_id");
	char *answer = has_id ? recent_answers_recall(call->params) : NULL;
	struct error error;
	NOTES(notes);

	if (answer)
		return answer;
	made.result = result;
	made.notes = &notes;
	made.error = &error;
	if (made.dry_run)
		json_put_bool(result, "dry_run", true);
	/* The record of an unfinished realignment would undo a change. */
	if ((made.method->changes && restart_finish(&error)) || made.method->run(&made))
		return api_error_line(&error);
	notes_put(result, &notes);
	answer = api_result_line(result);
	if (has_id)
		recent_answers_remember(call->params, answer);
	return answer;
}

int call_policy(const struct call *call, const char *const *keys, struct policy **policy)
{
	json_object *object = json_get(call->params, "policy");

	if (json_require(call->params, "policy", call->error) ||
	    policy_read(object, policy, call->error))
		return -1;
	return keys ? json_check_keys(object, keys, call->error) : 0;
}

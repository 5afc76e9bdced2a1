// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/methods.h"

#include <string.h>

#include "api/protocol.h"
#include "base/text.h"
#include "daemon/reconcile.h"
#include "host/events.h"
#include "host/host.h"
#include "host/offline_table.h"
#include "host/report.h"
#include "model/policy.h"

#define PARAMS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define NO_PARAMS ((const char *const[]){ NULL })

static int method_status(struct call *call)
{
	LOCKED_SCHEDULE(schedule);

	if (json_has(call->params, "domain"))
		return method_domain_status(call);
	if (host_lock(&schedule, call->error))
		return -1;
	report_status(&schedule, call->result);
	return 0;
}

static int method_list(struct call *call)
{
	LOCKED_SCHEDULE(schedule);

	if (host_lock(&schedule, call->error))
		return -1;
	report_list(&schedule, call->result);
	return 0;
}

static int method_dump(struct call *call)
{
	return offline_table_dump(call->result, call->error);
}

static int method_load(struct call *call)
{
	if (json_require(call->params, "workload", call->error))
		return -1;
	if (offline_table_load(json_get(call->params, "workload"), call->dry_run, call->result,
			       call->error))
		return call->dry_run ? -1 : event_if_refused("table", call->error);
	if (!call->dry_run) {
		event_publish(HOST_LOADED, "table", NULL, "%zu tasks, from slot %lld",
			      json_length(json_get(call->result, "tasks")),
			      (long long)json_int(call->result, "start"));
		reconcile_degraded_soon();
	}
	return 0;
}

static const struct method methods[] = {
	{ "status", method_status, false, PARAMS("domain") },
	{ "list", method_list, false, NO_PARAMS },
	{ "dump", method_dump, false, NO_PARAMS },
	{ "events", NULL, false, NO_PARAMS },
	{ "add", method_add, true, PARAMS("domain", "policy", "live", "config", "dry_run") },
	{ "update", method_update, true, PARAMS("domain", "policy", "live", "config", "dry_run") },
	{ "remove", method_remove, true, PARAMS("domain", "live", "config") },
	{ "run", method_run, true,
	  PARAMS("tid", "name", "policy", "reports_completion", "dry_run") },
	{ "submit", method_submit, true, PARAMS("domain", "tid", "name", "policy", "dry_run") },
	{ "load", method_load, true, PARAMS("workload", "dry_run") },
	{ "reserve", method_reserve, true, PARAMS("xml") },
	{ "bind", method_bind, true, PARAMS("xml") },
	{ "release", method_release, true, PARAMS("xml") },
};

int method_find(json_object *request, bool may_change, struct call *call, struct error *error)
{
	const char *name = "";

	if (json_check_version(request, error) ||
	    json_check_keys(request, PARAMS("version", "method", "params"), error) ||
	    json_require_string(request, "method", &name, error))
		return -1;
	call->method = find_named(methods, "method", name, error);
	if (!call->method)
		return -1;
	call->params = json_put_object(request, "params");
	if (json_check_keys(call->params, call->method->params, error) ||
	    json_read_bool(call->params, "dry_run", &call->dry_run, error))
		return located(error, "params");
	if (call->method->changes && !may_change)
		return failed(error, "permission denied: only root%s%s may change the schedule",
			      host_config.group ? " and the group " : "",
			      host_config.group ? host_config.group : "");
	return 0;
}

bool method_needs_libvirt(const struct call *call)
{
	return json_has(call->params, "domain");
}

char *method_answer(struct call *call)
{
	json_object *result AUTO_JSON = json_object_new_object();
	struct call made = *call;
	struct error error;

	made.result = result;
	made.error = &error;
	if (made.dry_run)
		json_put_bool(result, "dry_run", true);
	return made.method->run(&made) ? api_error_line(&error) : api_result_line(result);
}

int call_policy(const struct call *call, json_object **policy)
{
	*policy = json_get(call->params, "policy");
	return json_require(call->params, "policy", call->error) ?:
								   policy_check(*policy, call->error);
}

// SPDX-License-Identifier: GPL-2.0-only
/* "run" and "submit", for the caller's own process or a thread that it names. */
#include <limits.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "daemon/methods.h"
#include "daemon/task_names.h"
#include "host/events.h"
#include "host/jobs.h"
#include "model/policy.h"
#include "ssm/include/ssm_ioctl.h"

static int read_thread(const struct call *call, struct job_thread *thread, char **name)
{
	uint64_t tid = (uint64_t)call->peer;
	char *path AUTO_FREE = NULL, *command AUTO_FREE = NULL, *own_thread AUTO_FREE = NULL;
	const char *given = NULL;

	if (json_read_number(call->params, "tid", INT_MAX, &tid, call->error) ||
	    json_read_string(call->params, "name", &given, call->error))
		return -1;
	if (given && task_check_name(given, call->error))
		return located(call->error, "name");
	path = format_text("/proc/%d/comm", (pid_t)tid);
	own_thread = format_text("/proc/self/task/%d", (pid_t)tid);
	command = read_file(path);
	if (!command)
		return invalid(call->error, "there is no thread %d", (pid_t)tid);
	if (!access(own_thread, F_OK))
		return invalid(call->error, "thread %d is the agent's own", (pid_t)tid);
	if (!given) {
		char *valid AUTO_FREE = text_as_utf8(command);

		*name = format_text("%s/%d", valid, (pid_t)tid);
	}
	*thread = (struct job_thread){ given ? given : *name, (pid_t)tid, 0 };
	return 0;
}

static int announce(const struct call *call, int outcome, const char *name, json_object *task)
{
	if (call->dry_run ||
	    (json_has(call->result, "changed") && !json_flag(call->result, "changed")))
		return outcome;
	if (outcome)
		return event_if_refused(name, call->error);
	task_names_remember((u32)json_int(task, "task_id"), json_string(task, "name"));
	event_publish(HOST_ADMITTED, json_string(task, "name"), NULL, "thread %lld, on core %lld",
		      (long long)json_int(task, "tid"), (long long)json_int(task, "core"));
	return 0;
}

int method_run(struct call *call)
{
	char *name AUTO_FREE = NULL;
	bool reports_completion = false;
	struct job_thread thread;
	json_object *policy;

	if (call_policy(call, &policy) || read_thread(call, &thread, &name) ||
	    json_read_bool(call->params, "reports_completion", &reports_completion, call->error))
		return -1;
	if (json_has(policy, "vcpus") || json_has(policy, "gang"))
		return invalid(call->error, "policy: 'vcpus' and 'gang' are for VMs");
	thread.bind_flags = reports_completion ? SSM_BIND_REPORTS_COMPLETION : 0;
	return announce(call, jobs_run(&thread, policy, call->dry_run, call->result, call->error),
			thread.name, call->result);
}

int method_submit(struct call *call)
{
	char *name AUTO_FREE = NULL;
	struct job_thread thread;
	json_object *policy;
	int outcome;

	if (json_has(call->params, "domain"))
		return method_domain_burst(call);
	if (call_policy(call, &policy) || read_thread(call, &thread, &name))
		return -1;
	/* It reports that it is done by exiting, or with sched_yield(). */
	thread.bind_flags = SSM_BIND_REPORTS_COMPLETION;
	outcome = jobs_submit(&thread, 1, policy, call->dry_run, call->result, call->error);
	return announce(call, outcome, thread.name,
			outcome ? NULL :
				  json_object_array_get_idx(json_get(call->result, "jobs"), 0));
}

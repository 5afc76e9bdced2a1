// SPDX-License-Identifier: GPL-2.0-only
/* "run" and "submit", for the caller's own process or a thread that it names. */
#include <limits.h>
#include <unistd.h>

#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "daemon/methods.h"
#include "daemon/patrol.h"
#include "daemon/task_names.h"
#include "host/events.h"
#include "host/host.h"
#include "host/jobs.h"
#include "host/seekers.h"
#include "model/policy.h"
#include "ssm/include/ssm_ioctl.h"

static int pin_thread(const struct call *call, struct pinned_thread *pinned)
{
	uint64_t number = 0, as_of_ns = INT64_MAX;
	struct thread_status status;
	pid_t tid;

	if (json_read_number(call->params, "tid", INT_MAX, &number, call->error) ||
	    json_read_number(call->params, "as_of_ns", INT64_MAX, &as_of_ns, call->error))
		return -1;
	tid = (pid_t)number;
	if (caller_pin_thread(&call->caller, json_has(call->params, "tid") ? &tid : NULL, pinned,
			      call->error))
		return -1;
	if (thread_read_status(pinned->tid, &status) && status.started_ns > as_of_ns)
		return invalid(call->error,
			       "thread %d has ended, and its ID now belongs to another thread",
			       tid);
	return 0;
}

static int read_thread(const struct call *call, struct pinned_thread *pinned,
		       struct job_thread *thread, char **name)
{
	char *path AUTO_FREE = NULL, *command AUTO_FREE = NULL, *own_thread AUTO_FREE = NULL;
	const char *given = NULL;

	if (json_read_string(call->params, "name", &given, call->error))
		return -1;
	if (given && task_check_name(given, call->error))
		return located(call->error, "name");
	if (pin_thread(call, pinned))
		return -1;
	path = format_text("/proc/%d/comm", pinned->tid);
	own_thread = format_text("/proc/self/task/%d", pinned->tid);
	command = read_file(path);
	if (!command)
		return invalid(call->error, "there is no thread %d", pinned->tid);
	if (!access(own_thread, F_OK))
		return invalid(call->error, "thread %d is the agent's own", pinned->tid);
	if (!given) {
		char *valid AUTO_FREE = text_as_utf8(command);

		*name = format_text("%s/%d", valid, pinned->tid);
	}
	*thread = (struct job_thread){ given ? given : *name, .tid = pinned->tid };
	return 0;
}

/* The module goes by the number, which may have changed hands during the admission. */
static int check_same_thread(const struct call *call, const struct pinned_thread *pinned)
{
	struct thread_status other;

	if (call->dry_run || pinned_exists(pinned) || !thread_read_status(pinned->tid, &other))
		return 0;
	jobs_take_back(pinned->tid);
	return failed(call->error, "thread %d has ended", pinned->tid);
}

static void announce_task(json_object *task)
{
	const char *name = json_string(task, "name");
	long long core = json_int(task, "core");

	task_names_remember((u32)json_int(task, "task_id"), name);
	if (json_has(task, "awaits"))
		event_publish(HOST_ADMITTED, name, NULL, "slots on core %lld wait for %s", core,
			      json_string(task, "awaits"));
	else
		event_publish(HOST_ADMITTED, name, NULL, "thread %lld has slots on core %lld",
			      (long long)json_int(task, "tid"), core);
}

static int announce(const struct call *call, int outcome, const char *name, json_object *task)
{
	json_object *each;

	if (call->dry_run ||
	    (json_has(call->result, "changed") && !json_flag(call->result, "changed")))
		return outcome;
	if (outcome)
		return event_if_refused(name, call->error);
	if (!json_has(task, "tasks"))
		announce_task(task);
	json_for_each(each, json_get(task, "tasks"))
		announce_task(each);
	/* A container's hook shows them to nobody. */
	event_publish_notes(json_string(task, "name"), call->result);
	return 0;
}

/* The OCI hook is root, so it says on whose behalf it asks. */
static int check_namespace(const struct call *call)
{
	const char *namespace = NULL;

	if (json_read_string(call->params, "namespace", &namespace, call->error))
		return -1;
	if (!namespace || config_allows_namespace(&host_config, namespace))
		return 0;
	return failed(
		call->error,
		"permission denied: pods in the namespace '%.80s' may not ask for slots; add it to \"namespaces\" in the host's config",
		namespace);
}

int method_run(struct call *call)
{
	json_object *patterns AUTO_JSON = NULL;
	char *name AUTO_FREE = NULL;
	bool reports_completion = false;
	PINNED_THREAD(pinned);
	struct job_thread thread;
	json_object *policy;
	int outcome;

	if (check_namespace(call) || call_policy(call, &policy) ||
	    read_thread(call, &pinned, &thread, &name) ||
	    seekers_read(call->params, &patterns, call->error) ||
	    json_read_bool(call->params, "reports_completion", &reports_completion, call->error))
		return -1;
	if (json_has(policy, "vcpus") || json_has(policy, "gang"))
		return invalid(call->error, "policy: 'vcpus' and 'gang' are for VMs");
	if (json_has(policy, "io"))
		return invalid(call->error, "policy: 'io' is for VMs");
	thread.bind_flags = reports_completion ? SSM_BIND_REPORTS_COMPLETION : 0;
	thread.patterns = patterns;
	outcome = jobs_run(&thread, policy, call->dry_run, call->result, call->error) ?:
			  check_same_thread(call, &pinned);
	if (patterns)
		patrol_search_now();
	return announce(call, outcome, thread.name, call->result);
}

int method_submit(struct call *call)
{
	char *name AUTO_FREE = NULL;
	PINNED_THREAD(pinned);
	struct job_thread thread;
	json_object *policy;
	int outcome;

	if (json_has(call->params, "domain"))
		return method_domain_burst(call);
	if (call_policy(call, &policy) || read_thread(call, &pinned, &thread, &name))
		return -1;
	/* It reports that it is done by exiting, or with sched_yield(). */
	thread.bind_flags = SSM_BIND_REPORTS_COMPLETION;
	outcome = jobs_submit(&thread, 1, policy, call->dry_run, call->result, call->error) ?:
			  check_same_thread(call, &pinned);
	return announce(call, outcome, thread.name,
			outcome ? NULL :
				  json_object_array_get_idx(json_get(call->result, "jobs"), 0));
}

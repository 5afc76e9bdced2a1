// SPDX-License-Identifier: GPL-2.0-only
/* "run" and "submit", for the caller's own process or a thread that it names. */
#include <limits.h>

#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "daemon/methods.h"
#include "daemon/results.h"
#include "device/failure.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/tasks.h"
#include "processes/aperiodic.h"
#include "processes/periodic.h"
#include "watching/program_news.h"
#include "watching/task_names.h"

int call_thread(const struct call *call, struct pinned_thread *pinned)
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

static int read_thread(const struct call *call, struct pinned_thread *pinned, char **name)
{
	char *path AUTO_FREE = NULL, *command AUTO_FREE = NULL, *valid AUTO_FREE = NULL;
	const char *given = NULL;

	if (json_read_string(call->params, "name", &given, call->error))
		return -1;
	if (given && task_check_name(given, call->error))
		return located(call->error, "name");
	if (call_thread(call, pinned))
		return -1;

	path = format_text("/proc/%d/comm", pinned->tid);
	command = read_file(path);
	if (!command)
		return invalid(call->error, "there is no thread %d", pinned->tid);
	valid = text_as_utf8(command);
	*name = given ? copy_text(given) : format_text("%s/%d", valid, pinned->tid);
	return failure_check_not_own(pinned->tid, call->error);
}

int call_choices(const struct call *call, struct program_request *request)
{
	json_object *params = call->params, *names = NULL, *name;
	struct error *error = call->error;
	uint64_t nr_real_time = 0;

	if (!json_has(params, "threads") && !json_has(params, "rt_threads"))
		return 0;
	if (json_read_array(params, "threads", &names, error) ||
	    json_read_number(params, "rt_threads", MAX_CHOSEN_THREADS, &nr_real_time, error))
		return -1;
	if (json_length(names) + nr_real_time - 1 >= MAX_CHOSEN_THREADS)
		return invalid(error, "%zu threads are asked for, but it must be 1 to %d",
			       json_length(names) + (size_t)nr_real_time, MAX_CHOSEN_THREADS);
	json_for_each(name, names) {
		if (json_expect(name, json_type_string, error) ||
		    choice_by_name(json_object_get_string(name),
				   &request->choices[request->nr_choices++], error))
			return located(error, "threads");
	}
	while (nr_real_time--)
		request->choices[request->nr_choices++].kind = CHOICE_REAL_TIME;
	return 0;
}

/* The module goes by the number, which may have changed hands during the admission. */
static int check_same_thread(const struct call *call, const struct pinned_thread *pinned,
			     const struct grant *grant)
{
	struct thread_status other;

	if (call->dry_run || pinned_exists(pinned) || !thread_read_status(pinned->tid, &other))
		return 0;
	tasks_take_back(grant);
	return failed(call->error, "thread %d has ended", pinned->tid);
}

static void announce_task(const struct granted *granted)
{
	char *awaited AUTO_FREE = program_awaited_thread(&granted->binding);
	const struct task *task = &granted->task;

	task_names_remember(granted->id, task->name);
	if (awaited)
		notice_publish(NOTICE_ADMITTED, task->name, NULL, "slots on core %u wait for %s",
			       task->jobs->core, awaited);
	else
		notice_publish(NOTICE_ADMITTED, task->name, NULL, "thread %d has slots on core %u",
			       granted->binding.tid, task->jobs->core);
}

static void announce(const struct call *call, const struct grant *grant)
{
	if (call->dry_run || !grant->changed)
		return;
	for (size_t i = 0; i < grant->count; i++)
		announce_task(&grant->each[i]);
	/* A container's hook shows them to nobody. */
	notice_publish_notes(grant->each->task.name, call->notes);
}

/* The OCI hook is root, so it says on whose behalf it asks. */
int call_check_namespace(const struct call *call)
{
	const char *namespace = NULL;

	if (json_read_string(call->params, "namespace", &namespace, call->error))
		return -1;
	if (!namespace || config_allows_namespace(host_config(), namespace))
		return 0;
	return failed(
		call->error,
		"permission denied: pods in the namespace '%.80s' may not ask for slots; add it to \"namespaces\" in the host's config",
		namespace);
}

int method_run(struct call *call)
{
	struct program_request *request AUTO_FREE = allocate(1, sizeof(*request));
	struct policy *policy AUTO_POLICY = NULL;
	char *name AUTO_FREE = NULL;
	bool reports_completion = false;
	PINNED_THREAD(pinned);
	GRANT(grant);

	if (call_check_namespace(call) || call_policy(call, NULL, &policy) ||
	    read_thread(call, &pinned, &name) || call_choices(call, request) ||
	    json_read_bool(call->params, "reports_completion", &reports_completion, call->error))
		return -1;
	if (policy->has_overrides || policy->common.written[SETTING_GANG])
		return invalid(call->error, "policy: 'vcpus' and 'gang' are for VMs");
	if (policy->common.written[SETTING_KEEP])
		return invalid(call->error, "policy: 'keep' is for VMs");
	if (policy->has_io)
		return invalid(call->error, "policy: 'io' is for VMs");

	request->name = name;
	request->tid = pinned.tid;
	request->bind_flags = reports_completion ? SSM_BIND_REPORTS_COMPLETION : 0;
	request->policy = policy;
	if (periodic_admit(request, call->dry_run, &grant, call->notes, call->error) ||
	    check_same_thread(call, &pinned, &grant))
		return call->dry_run ? -1 : notice_if_refused(name, call->error);
	if (!call->dry_run)
		program_news_look_soon();
	announce(call, &grant);

	put_grant(call->result, &grant);
	json_put_bool(call->result, "changed", grant.changed);
	put_granted(call->result, grant.each, grant.slot_ns);
	/* A table's task has no start, and there is only one. */
	if (request->nr_choices && grant.has_start)
		put_granted_list(call->result, "tasks", &grant);
	return 0;
}

int method_submit(struct call *call)
{
	struct policy *policy AUTO_POLICY = NULL;
	char *name AUTO_FREE = NULL;
	PINNED_THREAD(pinned);
	struct job_thread thread;
	GRANT(grant);

	if (json_has(call->params, "domain"))
		return method_domain_burst(call);
	if (call_policy(call, KEYS_OF_A_JOB, &policy) || read_thread(call, &pinned, &name))
		return -1;
	/* It reports that it is done by exiting, or with sched_yield(). */
	thread = (struct job_thread){ name, pinned.tid, SSM_BIND_REPORTS_COMPLETION };
	if (aperiodic_submit(&thread, 1, policy, call->dry_run, &grant, call->notes, call->error) ||
	    check_same_thread(call, &pinned, &grant))
		return call->dry_run ? -1 : notice_if_refused(name, call->error);
	announce(call, &grant);
	put_grant(call->result, &grant);
	put_granted_list(call->result, "jobs", &grant);
	return 0;
}

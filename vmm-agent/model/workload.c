// SPDX-License-Identifier: GPL-2.0-only
#include "model/workload.h"

#include <stdlib.h>
#include <string.h>

#include "model/dispatch_cost.h"
#include "model/first_fit.h"
#include "model/timing.h"

#define JOB_KEYS "core", "budget", "deadline"
#define TASK_KEYS                                                                                 \
	JOB_KEYS, "name", "period", "offset", "jobs", "cores", "background", "actual", "trigger", \
		"rate"

struct reader {
	struct workload *workload;
	struct notes *notes;
	json_object *names; /* each task's index; -1 for a name from an action */
	size_t nr_jobs;
	struct error *error;
};

static int read_core(struct reader *reader, json_object *entry, const struct task *task, u32 *core)
{
	struct cpus named = { 0 };
	uint64_t number = *core;

	if (json_read_number(entry, "core", SSM_MAX_CPUS - 1, &number, reader->error))
		return -1;
	*core = (u32)number;
	if (*core != ANY_CORE)
		cpus_add(&named, *core);
	if (cpus_check_within(&named, &reader->workload->platform.cores, reader->error))
		return located(reader->error, "core");
	if (*core != ANY_CORE && !cpus_has(&task->cores, *core))
		return invalid(reader->error, "core: %u is not one of the task's own 'cores'",
			       *core);
	return 0;
}

/* @entry is the task's own entry, or one of its "jobs". */
static int read_job(struct reader *reader, json_object *entry, struct timing timing,
		    struct task *task, u32 core)
{
	struct ssm_job_spec *job = &task->jobs[task->nr_jobs++];
	struct period period;

	job->core = core;
	if (read_core(reader, entry, task, &job->core) ||
	    timing_read(entry, &timing, reader->error))
		return -1;
	task->on_event = timing.on_event;
	if (task->on_event && task->actual)
		return invalid(
			reader->error,
			"actual: a task that is triggered by events takes no 'actual'; give 'work' in its 'wake' events instead");
	if (timing_to_job(&timing, &reader->workload->platform, &period, job, reader->notes,
			  reader->error))
		return -1;
	task->period = period.slots;
	task->fraction = period.fraction;
	return 0;
}

static int by_offset(const void *left, const void *right)
{
	const struct ssm_job_spec *a = left, *b = right;

	return (a->offset > b->offset) - (a->offset < b->offset);
}

static int check_jobs_together(struct task *task, u64 slot_ns, struct error *error)
{
	qsort(task->jobs, task->nr_jobs, sizeof(*task->jobs), by_offset);
	for (u32 i = 1; i < task->nr_jobs; i++) {
		const struct ssm_job_spec *earlier = &task->jobs[i - 1], *later = &task->jobs[i];

		if (earlier->offset + earlier->deadline > later->offset)
			return invalid(
				error, "jobs: the window from %s to %s overlaps the one from %s",
				slots_text(earlier->offset, slot_ns).text,
				slots_text(earlier->offset + earlier->deadline, slot_ns).text,
				slots_text(later->offset, slot_ns).text);
		if (task->background && earlier->core != later->core)
			return invalid(error,
				       "background: the task's jobs must all be on one core");
	}
	return 0;
}

static int read_job_list(struct reader *reader, json_object *entry, struct task *task)
{
	static const char *const keys[] = { JOB_KEYS, "offset", NULL };
	json_object *list = NULL, *job;
	struct error *error = reader->error;
	struct timing timing = { 0 };
	u32 core = ANY_CORE;

	if (json_read_array(entry, "jobs", &list, error) || timing_read(entry, &timing, error) ||
	    read_core(reader, entry, task, &core))
		return -1;
	if (timing.budget.given || timing.deadline.given || timing.offset.given)
		return invalid(error,
			       "with 'jobs', the budget, offset and deadline belong in each job");
	if (timing.on_event)
		return invalid(error,
			       "jobs: a task that is triggered by events has no list of jobs");
	if (!json_length(list))
		return invalid(error, "jobs: the list is empty");
	json_for_each(job, list) {
		if (json_check_keys(job, keys, error) || read_job(reader, job, timing, task, core))
			return located(error, "jobs[%zu]", job_index);
	}
	return check_jobs_together(task, reader->workload->platform.slot_ns, error);
}

/* What periodic tasks and aperiodic jobs have in common. */
static int read_common(struct reader *reader, json_object *entry, const char *const *keys,
		       struct task *task)
{
	const struct platform *platform = &reader->workload->platform;
	size_t nr_jobs = json_length(json_get(entry, "jobs"));
	struct error *error = reader->error;
	struct duration actual = { 0 };
	const char *name = "";

	if (json_check_keys(entry, keys, error) || json_require(entry, "name", error) ||
	    json_read_string(entry, "name", &name, error))
		return -1;
	if (task_check_name(name, error))
		return located(error, "name");
	if (nr_jobs > SSM_MAX_JOBS)
		return invalid(error, "jobs: %zu is above the limit of %u", nr_jobs, SSM_MAX_JOBS);
	task->name = copy_text(name);
	task->jobs = allocate(nr_jobs, sizeof(*task->jobs));
	task->cores = platform->cores;

	if (cpus_read(entry, "cores", &task->cores, error) ||
	    json_read_bool(entry, "background", &task->background, error) ||
	    duration_read(entry, "actual", &actual, error))
		return -1;
	if (cpus_check_within(&task->cores, &platform->cores, error))
		return located(error, "cores");
	if (actual.given && !actual.amount)
		return invalid(error, "actual: 0 is less than one slot");
	if (duration_budget_slots(actual, platform->slot_ns, &task->actual, reader->notes, error))
		return located(error, "actual");
	return 0;
}

static int read_task(struct reader *reader, json_object *entry, const char *const *keys,
		     struct task *task)
{
	if (read_common(reader, entry, keys, task))
		return -1;
	if (json_has(entry, "jobs"))
		return read_job_list(reader, entry, task);
	return read_job(reader, entry, (struct timing){ 0 }, task, ANY_CORE);
}

static int read_aperiodic(struct reader *reader, json_object *entry, struct task *task)
{
	static const char *const keys[] = { JOB_KEYS, "name", "cores", "actual", NULL };
	struct timing timing = { 0 };

	if (read_common(reader, entry, keys, task))
		return -1;
	task->nr_jobs = 1;
	task->jobs->core = ANY_CORE;
	if (read_core(reader, entry, task, &task->jobs->core) ||
	    timing_read(entry, &timing, reader->error))
		return -1;
	return timing_to_aperiodic(&timing, &reader->workload->platform, task->jobs, reader->notes,
				   reader->error);
}

static int locate_task(struct error *error, size_t index, json_object *entry)
{
	if (json_object_is_type(json_get(entry, "name"), json_type_string))
		return located(error, "tasks[%zu] ('%.80s')", index, json_string(entry, "name"));
	return located(error, "tasks[%zu]", index);
}

static int read_tasks(struct reader *reader, json_object *list)
{
	static const char *const keys[] = { TASK_KEYS, "after", NULL };
	struct workload *workload = reader->workload;
	struct error *error = reader->error;
	json_object *entry;

	if (json_length(list) > SSM_MAX_TASKS)
		return invalid(error, "tasks: %zu is above the limit of %u", json_length(list),
			       SSM_MAX_TASKS);
	workload->tasks = allocate(json_length(list), sizeof(struct task));
	json_for_each(entry, list) {
		struct task *task = &workload->tasks[workload->nr_tasks++];

		if (read_task(reader, entry, keys, task))
			return locate_task(error, entry_index, entry);
		if (json_has(reader->names, task->name))
			return invalid(error,
				       "tasks[%zu]: name: '%s' is already that of tasks[%zu]",
				       entry_index, task->name,
				       (size_t)json_int(reader->names, task->name));
		json_put_int(reader->names, task->name, (int64_t)entry_index);
		reader->nr_jobs += task->nr_jobs;
		if (reader->nr_jobs > SSM_MAX_JOBS)
			return invalid(error,
				       "tasks: together they have more jobs than the limit of %u",
				       SSM_MAX_JOBS);
	}
	return 0;
}

static int read_predecessor(struct reader *reader, json_object *name, size_t after)
{
	struct workload *workload = reader->workload;
	size_t before;

	if (json_expect(name, json_type_string, reader->error))
		return -1;
	if (!json_has(reader->names, json_object_get_string(name)))
		return invalid(reader->error, "no task is named %.80s", json_text(name));
	before = (size_t)json_int(reader->names, json_object_get_string(name));
	if (workload->tasks[before].on_event || workload->tasks[after].on_event)
		return invalid(
			reader->error,
			"'%s' is triggered by events and runs whenever it wakes, so it cannot be put before or after another task",
			workload->tasks[workload->tasks[after].on_event ? after : before].name);
	if (workload->nr_precedences == SSM_MAX_JOBS)
		return invalid(
			reader->error,
			"the tasks' 'after' lists together have more entries than the limit of %u",
			SSM_MAX_JOBS);
	workload->precedences =
		grow(workload->precedences, workload->nr_precedences, sizeof(struct precedence));
	workload->precedences[workload->nr_precedences++] = (struct precedence){ before, after };
	return 0;
}

static int read_precedences(struct reader *reader, json_object *list)
{
	json_object *entry, *name;

	json_for_each(entry, list) {
		json_object *names = NULL;

		if (json_read_array(entry, "after", &names, reader->error))
			return locate_task(reader->error, entry_index, entry);
		json_for_each(name, names) {
			if (!read_predecessor(reader, name, entry_index))
				continue;
			error_locate(reader->error, "after");
			return locate_task(reader->error, entry_index, entry);
		}
	}
	return 0;
}

static int read_wake(struct reader *reader, json_object *entry, struct action *action)
{
	static const char *const keys[] = { "name", "work", NULL };
	struct error *error = reader->error;
	const char *name = "";
	struct duration work;

	if (json_check_keys(entry, keys, error) || json_require(entry, "name", error) ||
	    json_require(entry, "work", error) || json_read_string(entry, "name", &name, error) ||
	    duration_read(entry, "work", &work, error))
		return -1;
	action->task.name = copy_text(name);
	if (!work.amount)
		return invalid(error, "work: 0 is less than one slot");
	if (duration_budget_slots(work, reader->workload->platform.slot_ns, &action->work,
				  reader->notes, error))
		return located(error, "work");
	return 0;
}

static int read_action(struct reader *reader, json_object *entry, struct action *action)
{
	static const char *const keys[] = { "at", "job", "add", "remove", "wake", NULL };
	static const char *const task_keys[] = { TASK_KEYS, NULL };
	struct error *error = reader->error;
	const char *name = "";
	struct duration at;

	if (json_check_keys(entry, keys, error) || json_require(entry, "at", error) ||
	    duration_read_as(entry, "at", ELAPSED_DURATION, &at, error) ||
	    json_read_string(entry, "remove", &name, error))
		return -1;
	if (duration_elapsed_slots(at, reader->workload->platform.slot_ns, &action->at, error))
		return located(error, "at");
	if (json_object_object_length(entry) != 2)
		return invalid(error,
			       "an event has exactly one of 'job', 'add', 'remove' and 'wake'");

	if (json_has(entry, "remove")) {
		action->kind = ACTION_REMOVE;
		action->task.name = copy_text(name);
	} else if (json_has(entry, "wake")) {
		action->kind = ACTION_WAKE;
		if (read_wake(reader, json_get(entry, "wake"), action))
			return located(error, "wake");
	} else if (json_has(entry, "add")) {
		action->kind = ACTION_ADD;
		if (read_task(reader, json_get(entry, "add"), task_keys, &action->task))
			return located(error, "add");
	} else if (read_aperiodic(reader, json_get(entry, "job"), &action->task)) {
		return located(error, "job");
	}
	return 0;
}

static int by_time(const void *left, const void *right)
{
	const struct action *a = left, *b = right;

	if (a->at != b->at)
		return a->at > b->at ? 1 : -1;
	return a->index > b->index ? 1 : -1;
}

static int check_action_names(struct reader *reader)
{
	const struct workload *workload = reader->workload;
	json_object *wakeable AUTO_JSON = json_object_new_object();

	for (size_t i = 0; i < workload->nr_tasks; i++) {
		if (workload->tasks[i].on_event)
			json_put_bool(wakeable, workload->tasks[i].name, true);
	}
	for (size_t i = 0; i < workload->nr_actions; i++) {
		const struct action *action = &workload->actions[i];

		if (action->kind == ACTION_REMOVE && !json_has(reader->names, action->task.name))
			return invalid(reader->error,
				       "events[%zu]: remove: nothing named '%.80s' comes before it",
				       action->index, action->task.name);
		if (action->kind == ACTION_WAKE && !json_has(wakeable, action->task.name))
			return invalid(
				reader->error,
				"events[%zu]: wake: no task '%.80s' with the trigger 'event' comes before it",
				action->index, action->task.name);
		if (action->task.on_event)
			json_put_bool(wakeable, action->task.name, true);
		json_put_int(reader->names, action->task.name, -1);
	}
	return 0;
}

static int read_actions(struct reader *reader, json_object *list)
{
	struct workload *workload = reader->workload;
	json_object *entry;

	if (json_length(list) > MAX_ACTIONS)
		return invalid(reader->error, "events: %zu is above the limit of %u",
			       json_length(list), MAX_ACTIONS);
	workload->actions = allocate(json_length(list), sizeof(struct action));
	json_for_each(entry, list) {
		struct action *action = &workload->actions[workload->nr_actions++];

		action->index = entry_index;
		if (read_action(reader, entry, action))
			return located(reader->error, "events[%zu]", entry_index);
	}
	qsort(workload->actions, workload->nr_actions, sizeof(struct action), by_time);
	return check_action_names(reader);
}

int workload_read_for_host(json_object *document, const struct platform *host,
			   struct workload *workload, struct notes *notes, struct error *error)
{
	static const char *const keys[] = { "version", "slot",	 "cores", "housekeeping",
					    "tasks",   "events", NULL };
	json_object *names AUTO_JSON = json_object_new_object();
	struct reader reader = { workload, notes, names, 0, error };
	json_object *tasks = NULL, *actions = NULL;

	*workload = (struct workload){ .platform = *host };
	if (json_expect(document, json_type_object, error) || json_check_version(document, error) ||
	    json_check_keys(document, keys, error) ||
	    platform_read(document, &workload->platform, error) ||
	    json_read_array(document, "tasks", &tasks, error) ||
	    json_read_array(document, "events", &actions, error))
		return -1;
	if (!cpus_count(&workload->platform.cores))
		return invalid(error, "'cores' is missing");
	if (read_tasks(&reader, tasks) || read_precedences(&reader, tasks))
		return -1;
	return read_actions(&reader, actions);
}

/* The setting is named only if the tasks are sure to fit with it. */
static void suggest_shortest_slots(json_object *document, const struct platform *present,
				   struct error *error)
{
	struct platform shortest = platform_with_shortest_slots(present);
	struct workload trial CLEANUP(workload_release) = { 0 };
	struct error still;

	if (workload_read_for_host(document, &shortest, &trial, NULL, &still))
		return;
	if (first_fit_succeeds(&trial))
		platform_suggest_shortest_slots("this file", error);
	else
		error_append(error, "; this value needs shorter slots");
}

int workload_read(json_object *document, const struct platform *defaults, struct workload *workload,
		  struct notes *notes, struct error *error)
{
	if (!workload_read_for_host(document, defaults, workload, notes, error))
		return 0;
	if (error->needs_shorter_slots)
		suggest_shortest_slots(document, &workload->platform, error);
	return -1;
}

int workload_refine(struct workload *workload, const struct platform *host, struct notes *notes,
		    struct error *error)
{
	u64 slot_ns = workload->platform.slot_ns;

	if (slot_ns % host->slot_ns)
		return invalid(
			error,
			"slot: the file has slots of %s, which is no multiple of this host's slots of %s",
			time_text(slot_ns).text, time_text(host->slot_ns).text);
	for (size_t i = 0; i < workload->nr_tasks; i++) {
		struct task *task = &workload->tasks[i];

		if (task_refine(task, slot_ns, host->slot_ns, error))
			return located(error, "tasks[%zu] ('%s')", i, task->name);
		for (u32 job = 0; job < task->nr_jobs; job++) {
			if (dispatch_cost_check(host, task->jobs[job].budget, task->on_event, notes,
						error))
				return located(error, "tasks[%zu] ('%s')", i, task->name);
		}
	}
	return 0;
}

void workload_release(struct workload *workload)
{
	for (size_t i = 0; i < workload->nr_tasks; i++)
		task_release(&workload->tasks[i]);
	for (size_t i = 0; i < workload->nr_actions; i++)
		task_release(&workload->actions[i].task);
	free(workload->tasks);
	free(workload->precedences);
	free(workload->actions);
}

int workload_check_planned(const struct workload *workload, struct error *error)
{
	size_t task;

	if (!workload->nr_precedences)
		return 0;
	task = workload->precedences->after;
	return invalid(
		error,
		"tasks[%zu] ('%s'): after: only 'tt-vm plan' can put tasks in order; run it on this file, and use its output",
		task, workload->tasks[task].name);
}

void workload_put(json_object *document, const struct workload *workload)
{
	json_object *tasks;

	json_put_int(document, "version", 1);
	platform_put(document, &workload->platform);
	tasks = json_put_array(document, "tasks");
	for (size_t i = 0; i < workload->nr_tasks; i++)
		task_put(json_append_object(tasks), &workload->tasks[i],
			 workload->platform.slot_ns);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "host/tasks.h"

#include "host/host.h"
#include "host/vm_label.h"

int task_give_up(const struct admitted *task, struct error *error)
{
	if (task->info->flags & SSM_TASK_TABLE)
		return device_unbind(task->info->id, error);
	return device_remove(task->info->id, error);
}

int task_find_in_table(const struct schedule *schedule, const char *name, const struct vm *vm,
		       u32 vcpu, const struct admitted **task, struct error *error)
{
	const struct ssm_ioc_binding *binding;
	struct vm_label label;

	*task = schedule_find_name(schedule, name);
	if (!*task || !((*task)->info->flags & SSM_TASK_TABLE))
		return invalid(error, "task: the loaded table has none named '%.80s'", name);
	binding = &(*task)->info->binding;
	if (vm && vm_label_read_for(*task, vm->uuid, &label) && label.member == vcpu)
		return 0;
	if (vm_label_read(*task, &label))
		return refused(error, "task '%s' is taken by %s %u of '%s'", name,
			       member_kind(label.member), member_number(label.member), label.name);
	if (binding->tid)
		return refused(error, "task '%s' is taken by thread %d", name, binding->tid);
	if (*binding->label)
		return refused(error, "task '%s' is taken by a program whose thread it waits for",
			       name);
	return 0;
}

bool task_is_met_by(const struct task *asked, const struct admitted *task, bool gang)
{
	struct task present = admitted_as_task(task);
	const struct ssm_job_spec *wanted = asked->jobs, *job = present.jobs;

	if (present.nr_jobs != 1 || !periods_equal(task_period(&present), task_period(asked)) ||
	    job->budget != wanted->budget || present.background != asked->background ||
	    present.on_event != asked->on_event || !cpus_has(&asked->cores, job->core))
		return false;
	if (!gang)
		return job->offset == wanted->offset && job->deadline == wanted->deadline;
	return job->deadline == job->budget && job->offset >= wanted->offset &&
	       job->offset + job->deadline <= wanted->offset + wanted->deadline;
}

int task_honour_affinity(const struct schedule *schedule, pid_t tid, struct cpus *cores,
			 struct error *error)
{
	struct cpus affinity = cpus_of_thread(tid);

	/* That of a bound thread is the module's doing, and says nothing. */
	if (schedule_find_thread(schedule, tid))
		return 0;
	return policy_honour_pin(&affinity, "the thread's affinity", &schedule->platform, cores,
				 error);
}

void tasks_take_back(const struct grant *grant)
{
	LOCKED_SCHEDULE(schedule);
	struct vm_label label;
	struct error ignored;

	if (host_lock(&schedule, &ignored))
		return;
	for (size_t i = 0; i < grant->count; i++) {
		const struct admitted *task = schedule_find_id(&schedule, grant->each[i].id);

		if (task && !vm_label_read(task, &label))
			task_give_up(task, &ignored);
	}
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* A task, in slots. */
#ifndef MODEL_TASK_H
#define MODEL_TASK_H

#include "model/cpus.h"
#include "model/rate.h"

/* A job's core, until one is chosen. */
#define ANY_CORE UINT32_MAX
/* In bytes. Room for the longest name of a libvirt domain and its "/vcpuN". */
#define TASK_NAME_LIMIT 280

struct task {
	char *name;
	u32 period; /* 0 for an aperiodic job */
	u32 nr_jobs;
	struct ssm_job_spec *jobs;
	struct cpus cores; /* those that may be chosen */
	struct cpus preferred;
	struct cpus near_memory; /* on the NUMA nodes of its memory; empty if those are not known */
	bool background;
	bool on_event;
	u32 actual; /* in a simulation, the slots that each job really needs; 0 for all */
	struct ssm_fraction fraction; /* of a slot, by which the period is longer */
};

/* A task of one job, whose core is still to be chosen. */
void task_init(struct task *task, const char *name, struct period period, struct ssm_job_spec job);
/* With jobs of its own, which the caller frees. The name is borrowed. */
struct task task_copy(const struct task *task);
void task_release(struct task *task);
struct ssm_task_spec task_spec(const struct task *task);
struct period task_period(const struct task *task);
/* The part of one core that @budget slots in each of its periods are. */
double task_share_of(const struct task *task, u64 budget);
/* The part of one core that it needs. */
double task_share(const struct task *task);
/* To slots of @to_ns, which divides @from_ns. A rate stays as near as the limits allow. */
int task_refine(struct task *task, u64 from_ns, u64 to_ns, struct error *error);
int task_check_name(const char *name, struct error *error);
/* As an entry of a workload file's "tasks". */
void task_put(json_object *entry, const struct task *task, u64 slot_ns);
void job_put(json_object *entry, const struct ssm_job_spec *job);

#endif /* MODEL_TASK_H */

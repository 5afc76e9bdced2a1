/* SPDX-License-Identifier: GPL-2.0-only */
/* A task in slots, and the way there from the durations that users write. */
#ifndef MODEL_TASK_H
#define MODEL_TASK_H

#include "model/cpus.h"
#include "model/duration.h"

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
void task_init(struct task *task, const char *name, u32 period, struct ssm_job_spec job);
void task_release(struct task *task);
struct ssm_task_spec task_spec(const struct task *task);
/* The part of one core that it needs. */
double task_share(const struct task *task);
int task_check_name(const char *name, struct error *error);
/* As an entry of a workload file's "tasks". */
void task_put(json_object *entry, const struct task *task);
void job_put(json_object *entry, const struct ssm_job_spec *job);

struct timing {
	struct duration budget;
	struct duration period;
	struct duration deadline;
	struct duration offset;
	bool on_event;
};

/* Overrides @timing with the members that are there. */
int timing_read(json_object *object, struct timing *timing, struct error *error);
/* Both fill in the defaults, check the rules, and note a rounded budget in @report. */
int timing_to_job(const struct timing *timing, u64 slot_ns, u32 *period, struct ssm_job_spec *job,
		  json_object *report, struct error *error);
int timing_to_aperiodic(const struct timing *timing, u64 slot_ns, struct ssm_job_spec *job,
			json_object *report, struct error *error);

#endif /* MODEL_TASK_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The workload file. */
#ifndef MODEL_WORKLOAD_H
#define MODEL_WORKLOAD_H

#include "model/platform.h"
#include "model/task.h"

#define MAX_ACTIONS 100000

/* What the file calls "events": what a simulation is to do, and when. */
enum action_kind { ACTION_JOB, ACTION_ADD, ACTION_REMOVE, ACTION_WAKE };

struct action {
	u64 at;
	size_t index; /* in the file */
	enum action_kind kind;
	struct task task; /* only a name, for a removal or a wake-up */
	u32 work; /* the slots that a wake-up brings */
};

/* Whenever their periods begin together, @after's first job begins once @before's last is due. */
struct precedence {
	size_t before;
	size_t after;
};

struct workload {
	struct platform platform;
	size_t nr_tasks;
	struct task *tasks;
	size_t nr_precedences;
	struct precedence *precedences;
	size_t nr_actions;
	struct action *actions; /* in the order in which they take effect */
};

/*
 * What @document leaves out of the platform comes from @defaults. Notes go to
 * @notes. The workload must be released even if this fails.
 */
int workload_read(json_object *document, const struct platform *defaults, struct workload *workload,
		  struct notes *notes, struct error *error);
/* The same without the advice on shorter slots, which for a host depends on more than the file. */
int workload_read_for_host(json_object *document, const struct platform *host,
			   struct workload *workload, struct notes *notes, struct error *error);
/* Its tasks count in @host's slots afterwards. Fails for a budget that is too small there. */
int workload_refine(struct workload *workload, const struct platform *host, struct notes *notes,
		    struct error *error);
void workload_release(struct workload *workload);
/* Fails if there are precedences, which only the planner honours. */
int workload_check_planned(const struct workload *workload, struct error *error);
/* Without actions and precedences. */
void workload_put(json_object *document, const struct workload *workload);

#endif /* MODEL_WORKLOAD_H */

// SPDX-License-Identifier: GPL-2.0-only
#include "dra/rounds.h"

#include "base/clock.h"
#include "base/lock.h"
#include "dra/allocation.h"
#include "dra/answers.h"
#include "dra/claim_watch.h"
#include "dra/closures.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "dra/fence.h"
#include "dra/holding.h"
#include "dra/kubelet.h"
#include "dra/pods.h"
#include "dra/runtime.h"
#include "dra/slices.h"

#define ROUND_SECONDS 2
/* What costs a call to the runtime or the server is checked less often. */
#define THOROUGH_NS (10 * NS_PER_SECOND)
/* For an agent or a runtime to restart, before the node's cores are withdrawn. */
#define GRACE_NS (10 * NS_PER_SECOND)

struct round {
	bool is_thorough;
	json_object *capacity; /* the agent's; NULL if it does not answer */
	json_object *claims; /* NULL until they have been listed */
	const struct error *unfitness; /* why the node can take no claim, or NULL */
	bool is_in_grace;
	struct error first_failure; /* the other steps are still taken */
};

static void note_failure(struct round *round, const struct error *error)
{
	if (!round->first_failure.status)
		round->first_failure = *error;
}

static bool has_same_parts(json_object *claim, json_object *entry)
{
	json_object *allocation AUTO_JSON = NULL;
	struct error is_elsewhere;

	return claim && !allocation_read(claim, driver.node, &allocation, &is_elsewhere) &&
	       json_object_equal(json_get(allocation, "parts"), json_get(entry, "parts"));
}

/* The watch may be behind the kubelet, so the server has the last word. */
static bool has_left(const struct round *round, json_object *entry)
{
	struct claim_name name = claim_name_of(entry);
	char *path AUTO_FREE = claim_path(&name);
	json_object *claim AUTO_JSON = NULL;
	struct error unknown;

	if (!round->claims || has_same_parts(json_get(round->claims, name.uid), entry))
		return false;
	if (cluster_call(&shared_cluster, "GET", path, NULL, &claim, &unknown))
		return shared_cluster.status == HTTP_NOT_FOUND;
	return !has_same_parts(claim, entry);
}

static int tend_entry(const struct round *round, json_object *entry, json_object *tasks,
		      struct error *error)
{
	/* A pod that was deleted by force keeps its slots for as long as it runs. */
	bool is_over = !pod_runs(entry, tasks) && has_left(round, entry);
	enum stage stage = ledger_stage(entry);

	if ((stage == STAGE_ENDING || (is_over && stage != STAGE_ENDED)) &&
	    holding_end(entry, error))
		return -1;
	if (is_over)
		ledger_forget(entry);
	if (is_over || stage >= STAGE_ENDING)
		return 0;
	/* A claim may pass from one pod to the next. */
	claim_put_pod(json_get(round->claims, json_string(entry, "uid")), entry);
	return pod_look_after(entry, tasks, error);
}

static void tend_ledger(struct round *round)
{
	json_object *entries AUTO_JSON = ledger_all(), *listing AUTO_JSON = NULL, *entry;
	struct error error;

	if (!json_length(entries))
		return;
	if (agent_call("list", NULL, &listing, &error)) {
		note_failure(round, &error);
		return;
	}
	json_for_each(entry, entries) {
		if (tend_entry(round, entry, json_get(listing, "tasks"), &error))
			note_failure(round, &error);
	}
}

/* After a reboot, the pods that were here get their room before any new claim does. */
static void hold_again(struct round *round, const char *uid, json_object *claim)
{
	json_object *entry AUTO_JSON = ledger_find(uid), *allocation AUTO_JSON = NULL;
	struct error error;

	if (!entry && (allocation_read(claim, driver.node, &allocation, &error) ||
		       holding_begin(allocation, &error)))
		note_failure(round, &error);
}

/* The scheduler must find the cores closed by the time that it hears of the refusal. */
static int close_cores(struct round *round, json_object *allocation, struct error *error)
{
	closures_add(allocation, json_get(round->capacity, "cores"));
	json_object_object_del(round->claims, json_string(allocation, "uid"));
	return slices_publish(round->capacity, round->claims, false, error);
}

static int answer_claim(struct round *round, json_object *claim, struct error *error)
{
	struct claim_name name = claim_name_of(json_get(claim, "metadata"));
	json_object *allocation AUTO_JSON = NULL;
	struct error refusal;

	if (round->unfitness)
		return round->is_in_grace ? 0 : answer_send(claim, round->unfitness, error);
	if (!allocation_read(claim, driver.node, &allocation, &refusal) &&
	    !holding_begin(allocation, &refusal))
		return answer_send(claim, NULL, error);
	if (refusal.status == STATUS_REFUSED && closures_are_paused(name.uid))
		return 0;
	if (refusal.status == STATUS_REFUSED && close_cores(round, allocation, error))
		return -1;
	driver_log("refused claim %s/%s: %s", name.namespace, name.name, refusal.message);
	return answer_send(claim, &refusal, error);
}

static void tend_claims(struct round *round)
{
	json_object *awaiting AUTO_JSON = json_object_new_array(), *claim;
	struct json_object_iter each;
	struct error error;

	json_object_object_foreachC(round->claims, each) {
		if (answer_of(each.val) == ANSWER_AWAITED)
			json_object_array_add(awaiting, json_object_get(each.val));
		else if (answer_of(each.val) == ANSWER_HELD && round->capacity)
			hold_again(round, each.key, each.val);
	}
	json_for_each(claim, awaiting) {
		if (answer_claim(round, claim, &error))
			note_failure(round, &error);
	}
}

static void check_fitness(struct round *round, uint64_t now_ns)
{
	static struct error of_agent, of_runtime;
	static uint64_t unfit_since_ns;

	if ((round->is_thorough || of_runtime.status) && !runtime_check(&of_runtime))
		of_runtime.status = STATUS_DONE;
	if (agent_call("capacity", NULL, &round->capacity, &of_agent))
		round->unfitness = &of_agent;
	else if (of_runtime.status)
		round->unfitness = &of_runtime;
	unfit_since_ns = round->unfitness ? unfit_since_ns ?: now_ns : 0;
	round->is_in_grace = round->unfitness && now_ns - unfit_since_ns < GRACE_NS;
	if (round->unfitness)
		note_failure(round, round->unfitness);
}

static void make_round(struct round *round, uint64_t now_ns)
{
	LOCK_IN_SCOPE(&driver_lock);
	struct error error;

	check_fitness(round, now_ns);
	round->claims = claim_watch_here();
	if (round->capacity) {
		if (fence_pods(json_get(round->capacity, "cores"), &error))
			note_failure(round, &error);
		tend_ledger(round);
		closures_review(json_get(round->capacity, "cores"));
	}
	if (!round->claims)
		return;
	tend_claims(round);
	if (kubelet_has_registered() && !round->is_in_grace &&
	    slices_publish(round->unfitness ? NULL : round->capacity, round->claims,
			   round->is_thorough, &error))
		note_failure(round, &error);
}

void rounds_run(void)
{
	uint64_t thorough_ns = 0;
	char *trouble = NULL;

	for (;;) {
		uint64_t now_ns = clock_ns(CLOCK_MONOTONIC);
		struct round round = { .is_thorough = now_ns >= thorough_ns };

		if (round.is_thorough)
			thorough_ns = now_ns + THOROUGH_NS;
		make_round(&round, now_ns);
		driver_log_change(&trouble,
				  round.first_failure.status ? &round.first_failure : NULL);
		json_object_put(round.capacity);
		json_object_put(round.claims);
		driver_await_news(ROUND_SECONDS);
	}
}

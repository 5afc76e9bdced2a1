// SPDX-License-Identifier: GPL-2.0-only
#include "dra/closures.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "dra/claim_watch.h"
#include "dra/holding.h"
#include "model/cpus.h"

/* Each lasts twice as long as the claim's last, so that it gets round a large cluster in the end. */
#define FIRST_NS (30 * NS_PER_SECOND)
#define LONGEST_NS (480 * NS_PER_SECOND)
/* The scheduler tries a pod again after 10 s at most. */
#define PAUSE_NS (15 * NS_PER_SECOND)
/* A claim that has no cores after this long may be waiting for a closure to end. */
#define WAITING_NS (3 * NS_PER_SECOND)

struct closure {
	LIST_ENTRY(closure) link;
	char *uid;
	struct cpus cores;
	int64_t millicores;
	int64_t spare; /* on those cores, at the last review */
	u64 began_ns;
	u64 length_ns;
	u64 ended_ns; /* 0 while it lasts */
};

static LIST_HEAD(, closure) closures;

static struct closure *find(const char *uid)
{
	struct closure *closure;

	LIST_FOREACH(closure, &closures, link) {
		if (!strcmp(closure->uid, uid))
			break;
	}
	return closure;
}

static int64_t spare_on(const struct closure *closure, json_object *cores)
{
	json_object *core;
	int64_t sum = 0;

	json_for_each(core, cores) {
		if (cpus_has(&closure->cores, (u32)json_int(core, "core")))
			sum += json_int(core, "spare_millicores");
	}
	return sum;
}

static bool is_refused_on(json_object *terms, json_object *core)
{
	json_object *trial AUTO_JSON = json_tokener_parse(json_text(terms));
	struct error error;

	json_object_object_del(trial, "cores");
	json_object_array_add(json_put_array(trial, "cores"),
			      json_object_get(json_get(core, "core")));
	json_put_bool(trial, "dry_run", true);
	return agent_call("claim", trial, NULL, &error) && error.status == STATUS_REFUSED;
}

/* Each core that the scheduler need not try saves several seconds. */
static void add_hopeless_cores(struct closure *closure, json_object *parts, json_object *cores)
{
	json_object *part = json_object_array_get_idx(parts, 0), *core;

	if (json_length(parts) != 1 || json_length(json_get(part, "shares")) != 1)
		return;
	json_for_each(core, cores) {
		u32 number = (u32)json_int(core, "core");

		if (!cpus_has(&closure->cores, number) &&
		    is_refused_on(json_get(part, "terms"), core))
			cpus_add(&closure->cores, number);
	}
}

void closures_add(json_object *allocation, json_object *cores)
{
	struct closure *closure = find(json_string(allocation, "uid"));
	json_object *part, *share;

	if (!closure) {
		closure = allocate(1, sizeof(*closure));
		*closure = (struct closure){ .uid = copy_text(json_string(allocation, "uid")),
					     .length_ns = FIRST_NS };
		LIST_INSERT_HEAD(&closures, closure, link);
	} else if (closure->ended_ns) {
		closure->cores = (struct cpus){ 0 };
		closure->length_ns = ssm_min(2 * closure->length_ns, LONGEST_NS);
	}
	closure->millicores = INT32_MAX;
	json_for_each(part, json_get(allocation, "parts")) {
		json_for_each(share, json_get(part, "shares")) {
			cpus_add(&closure->cores, (u32)json_int(share, "core"));
			if (json_int(share, "millicores") < closure->millicores)
				closure->millicores = json_int(share, "millicores");
		}
	}
	add_hopeless_cores(closure, json_get(allocation, "parts"), cores);
	closure->spare = spare_on(closure, cores);
	closure->began_ns = clock_ns(CLOCK_MONOTONIC);
	closure->ended_ns = 0;
}

bool closures_are_paused(const char *uid)
{
	const struct closure *closure = find(uid);

	return closure && closure->ended_ns &&
	       clock_ns(CLOCK_MONOTONIC) - closure->ended_ns < PAUSE_NS;
}

static bool keeps_newcomer_out(const struct closure *closure, u64 now_ns)
{
	json_object *uids AUTO_JSON = claim_watch_newcomers(closure->began_ns, now_ns - WAITING_NS);
	struct json_object_iter each;

	json_object_object_foreachC(uids, each) {
		if (!find(each.key))
			return true;
	}
	return false;
}

void closures_review(json_object *cores)
{
	u64 now_ns = clock_ns(CLOCK_MONOTONIC);

	for (struct closure *closure = LIST_FIRST(&closures), *next; closure; closure = next) {
		int64_t spare = spare_on(closure, cores);

		next = LIST_NEXT(closure, link);
		if (!claim_watch_is_homeless(closure->uid)) {
			LIST_REMOVE(closure, link);
			free(closure->uid);
			free(closure);
			continue;
		}
		if (!closure->ended_ns &&
		    (now_ns - closure->began_ns > closure->length_ns || spare > closure->spare ||
		     keeps_newcomer_out(closure, now_ns)))
			closure->ended_ns = now_ns;
		closure->spare = spare;
	}
}

int64_t closures_limit(int64_t core)
{
	const struct closure *closure;
	int64_t limit = INT32_MAX;

	LIST_FOREACH(closure, &closures, link) {
		if (!closure->ended_ns && cpus_has(&closure->cores, (u32)core) &&
		    closure->millicores <= limit)
			limit = closure->millicores - 1;
	}
	return limit;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/refusals.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "api/history.h"
#include "api/protocol.h"
#include "base/file.h"
#include "pacemaker/names.h"
#include "pacemaker/operations.h"
#include "pacemaker/tools.h"

/* A migration's time is by the clock of its source. */
#define CLOCK_SKEW_SECONDS 5
#define PAUSE_SECONDS 30

struct search {
	const char *domain;
	char *reason;
};

static void search_release(struct search *search)
{
	free(search->reason);
}

static char *pause_file(const struct resource *resource)
{
	return format_text(CHECKER_FOLDER "/%s.refused", resource->id);
}

static void apply_pause(const struct resource *resource, struct answer *answer)
{
	char *path AUTO_FREE = pause_file(resource), *reason AUTO_FREE = read_file(path);
	struct stat status;

	if (reason && !stat(path, &status) && llabs(time(NULL) - status.st_mtime) < PAUSE_SECONDS)
		answer_refuse(answer, "it was refused a moment ago: %s", reason);
}

static void note_if_refusal(json_object *notice, void *context)
{
	struct search *search = context;

	if (strcmp(json_string(notice, "event"), "refused") != 0 ||
	    strcmp(json_string(notice, "name"), search->domain) != 0)
		return;
	free(search->reason);
	search->reason = copy_text(json_string(notice, "message"));
}

/* An agent that was down has refused the VM too, but has no event of that. */
static bool agent_has_started_since(uint64_t second)
{
	struct stat status;

	return !stat(api_socket_path(), &status) && (uint64_t)status.st_mtime >= second;
}

static int add_if_refusal(const struct node *owner, xmlNode *failure,
			  const struct resource *resource, const struct answer *answer,
			  struct refusals *refusals, struct error *error)
{
	uint64_t began = xml_number(failure, "last-rc-change", UINT32_MAX, 0);
	uint64_t since = began > CLOCK_SKEW_SECONDS ? began - CLOCK_SKEW_SECONDS : 0;
	struct search search CLEANUP(search_release) = { .domain = answer->domain };
	char *path AUTO_FREE = pause_file(resource);

	/* Room may have come free since, or the running VM has another policy than its file. */
	if (!answer_is_no(answer)) {
		if (history_read(since * 1000, note_if_refusal, &search, error) ||
		    (search.reason && replace_file(path, search.reason, error)))
			return -1;
		if (!search.reason && !(answer->has_policy && agent_has_started_since(since)))
			return 0;
	}
	refusals->each = grow(refusals->each, refusals->count, sizeof(*refusals->each));
	refusals->each[refusals->count++] =
		(struct refusal){ owner->name, cib_attribute(failure, "operation") };
	return 0;
}

int refusals_find(const struct cib *cib, const struct node *node, const struct resource *resource,
		  struct answer *answer, struct refusals *refusals, struct error *error)
{
	const char *id = resource->vms->id;
	char *count AUTO_FREE = format_text("fail-count-%s#start_0", id);
	xmlNode *failure = operations_failure(node, id, "start");

	/* A group of VMs that fit only singly would be restarted for ever. */
	if (resource->nr_vms > 1)
		return 0;
	/* The count comes after the record, and would outlive a clean-up between the two. */
	if (failure && node_attribute(node, count) &&
	    add_if_refusal(node, failure, resource, answer, refusals, error))
		return -1;
	for_each_of(source, cib->nodes, cib->nr_nodes) {
		failure = operations_failure(source, id, "migrate_to");
		if (cib_says(failure, "migrate_target", node->name) &&
		    add_if_refusal(source, failure, resource, answer, refusals, error))
			return -1;
	}
	apply_pause(resource, answer);
	return 0;
}

int refusals_clear(const struct refusals *refusals, const struct resource *resource,
		   struct error *error)
{
	for_each_of(refusal, refusals->each, refusals->count) {
		if (tool_run(NULL, error, "crm_resource", "--cleanup", "--resource",
			     resource->vms->id, "--node", refusal->node, "--operation",
			     refusal->operation))
			return -1;
	}
	return 0;
}

void refusals_release(struct refusals *refusals)
{
	free(refusals->each);
}

// SPDX-License-Identifier: GPL-2.0-only
#include "dra/holding.h"

#include <unistd.h>

#include "api/client.h"
#include "base/file.h"
#include "dra/allocation.h"
#include "dra/driver.h"
#include "model/policy_json.h"

#define PATIENCE_SECONDS 20

int agent_call(const char *method, json_object *params, json_object **result, struct error *error)
{
	json_object *unread AUTO_JSON = NULL;

	return api_call_within(PATIENCE_SECONDS, method, params, result ?: &unread, error);
}

static char *cdi_path(json_object *allocation)
{
	return format_text("/var/run/cdi/" DRIVER "-%s.json", json_string(allocation, "uid"));
}

int holding_end(json_object *entry, struct error *error)
{
	char *spec AUTO_FREE = cdi_path(entry);
	json_object *part;

	if (ledger_write(entry, STAGE_ENDING, error))
		return -1;
	unlink(spec);
	ledger_forget_containers(entry);
	json_for_each(part, json_get(entry, "parts")) {
		json_object *params AUTO_JSON = json_object_new_object();

		json_put_string(params, "claim", part_id(part));
		if (agent_call("unclaim", params, NULL, error))
			return -1;
	}
	return ledger_write(entry, STAGE_ENDED, error);
}

/* Before the ledger gets them, which can read only so deep. */
static int check_policies(json_object *allocation, struct error *error)
{
	json_object *part;

	json_for_each(part, json_get(allocation, "parts")) {
		struct policy *policy AUTO_POLICY = NULL;

		if (policy_read(json_get(json_get(part, "terms"), "policy"), &policy, error))
			return located(error, "request '%.80s'", json_string(part, "name"));
	}
	return 0;
}

static int claim_parts(json_object *allocation, struct error *error)
{
	json_object *part;

	json_for_each(part, json_get(allocation, "parts")) {
		if (agent_call("claim", json_get(part, "terms"), NULL, error))
			return located(error, "request '%.80s'", json_string(part, "name"));
	}
	return 0;
}

static void add_cdi_device(json_object *devices, json_object *part)
{
	const char *const words[] = { "tt-vm-dra", "--hook", part_id(part) };
	json_object *device = json_append_object(devices), *hook;

	json_put_string(device, "name", part_id(part));
	hook = json_append_object(
		json_put_array(json_put_object(device, "containerEdits"), "hooks"));
	json_put_string(hook, "hookName", "createRuntime");
	json_put_string(hook, "path", driver.program);
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		json_object_array_add(json_put_array(hook, "args"), json_new_string(words[i]));
}

static int write_cdi_spec(json_object *allocation, struct error *error)
{
	json_object *spec AUTO_JSON = json_object_new_object(), *part;
	char *path AUTO_FREE = cdi_path(allocation);

	/* The first version in which a device's name may begin with a digit. */
	json_put_string(spec, "cdiVersion", "0.5.0");
	json_put_string(spec, "kind", CDI_KIND);
	json_for_each(part, json_get(allocation, "parts"))
		add_cdi_device(json_put_array(spec, "devices"), part);
	return replace_file(path, json_text(spec), error);
}

int holding_begin(json_object *allocation, struct error *error)
{
	json_object *former AUTO_JSON = ledger_find(json_string(allocation, "uid"));
	bool is_same = former &&
		       json_object_equal(json_get(former, "parts"), json_get(allocation, "parts"));
	enum stage stage = former ? ledger_stage(former) : STAGE_ENDED;
	struct error left_to_the_rounds;

	/* The rounds bring back any slots that it has lost. */
	if (stage == STAGE_PREPARED)
		return is_same ? 0 : failed(error, "an earlier pod still has the claim's slots");
	if (check_policies(allocation, error) ||
	    (!is_same && stage != STAGE_ENDED && holding_end(former, error)) ||
	    ledger_write(allocation, STAGE_HELD, error))
		return -1;
	if (!claim_parts(allocation, error))
		return write_cdi_spec(allocation, error);
	/* An agent that is only down for a moment must not cost a pod the slots that are held for it. */
	if (error->status != STATUS_FAILED || !is_same || stage != STAGE_HELD)
		holding_end(allocation, &left_to_the_rounds);
	return -1;
}

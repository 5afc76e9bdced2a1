// SPDX-License-Identifier: GPL-2.0-only
#include "dra/hook.h"

#include <limits.h>

#include "api/client.h"
#include "base/clock.h"
#include "dra/ledger.h"
#include "hooks/oci.h"

int hook_run(const char *id, struct error *error)
{
	json_object *state AUTO_JSON = NULL, *result AUTO_JSON = NULL;
	json_object *params AUTO_JSON = json_object_new_object();
	char *name AUTO_FREE = NULL;
	uint64_t pid = 0;

	if (json_read_file("-", &state, error) || json_require(state, "pid", error) ||
	    json_read_number(state, "pid", INT_MAX, &pid, error))
		return located(error, "the container's state");
	name = oci_name_in_pod(state);
	json_put_string(params, "claim", id);
	json_put_string(params, "name", name);
	json_put_int(params, "tid", (int64_t)pid);
	json_put_int(params, "as_of_ns", (int64_t)clock_ns(CLOCK_BOOTTIME));
	if (api_call("attach", params, &result, error) || ledger_write_container(params, error))
		return located(error, "container '%s' cannot have its slots", name);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
/* Any text as a request to the agent, up to where it would reach the kernel or libvirt. */
#include "api/protocol.h"
#include "daemon/methods.h"
#include "fuzz.h"
#include "libvirt/metadata.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text AUTO_FREE = as_text(data, size), *line AUTO_FREE = NULL;
	json_object *request AUTO_JSON = NULL, *reply AUTO_JSON = NULL;
	struct policy *policy AUTO_POLICY = NULL;
	struct error error;
	struct call call = { .caller.may_change = size % 8, .error = &error };

	if (!json_parse(text, &request, &error) && !method_find(request, &call, &error) &&
	    !call_policy(&call, NULL, &policy)) {
		struct policy *merged AUTO_POLICY = policy_merge(policy, policy);

		free(metadata_format(merged));
		return 0;
	}
	/* Whatever the error quotes, the answer is JSON. */
	line = api_error_line(&error);
	if (json_parse(line, &reply, &error))
		abort();
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "api/protocol.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "base/paths.h"
#include "base/text.h"

static const char *const kinds[] = {
	[STATUS_DONE] = "done",
	[STATUS_FAILED] = "failed",
	[STATUS_INVALID] = "invalid",
	[STATUS_REFUSED] = "refused",
	NULL,
};

const char *api_socket_path(void)
{
	const char *path = getenv("TT_VM_SOCKET");

	return path && *path ? path : RUN_FOLDER "/agent.sock";
}

int api_socket_address(struct sockaddr_un *address, struct error *error)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (strlen(api_socket_path()) >= sizeof(address->sun_path))
		return invalid(error,
			       "TT_VM_SOCKET: '%.80s...' is longer than the limit of %zu bytes",
			       api_socket_path(), sizeof(address->sun_path) - 1);
	text_copy(address->sun_path, sizeof(address->sun_path), api_socket_path());
	return 0;
}

static json_object *new_message(void)
{
	json_object *message = json_object_new_object();

	json_put_int(message, "version", API_VERSION);
	return message;
}

char *api_request_line(const char *method, json_object *params)
{
	json_object *request AUTO_JSON = new_message();

	json_put_string(request, "method", method);
	if (params)
		json_object_object_add(request, "params", json_object_get(params));
	return format_text("%s\n", json_text(request));
}

char *api_result_line(json_object *result)
{
	json_object *reply AUTO_JSON = new_message();

	json_object_object_add(reply, "result", json_object_get(result));
	return format_text("%s\n", json_text(reply));
}

void api_put_error(json_object *reply, const struct error *error)
{
	json_object *member = json_put_object(reply, "error");

	json_put_string(member, "kind", kinds[error->status]);
	json_put_string(member, "message", error->message);
	if (error->status == STATUS_REFUSED)
		json_put_int(member, "largest_budget", error->largest_budget);
	if (error->shortest_deadline)
		json_put_int(member, "shortest_deadline", error->shortest_deadline);
}

char *api_error_line(const struct error *error)
{
	json_object *reply AUTO_JSON = new_message();

	api_put_error(reply, error);
	return format_text("%s\n", json_text(reply));
}

int api_read_reply(const char *line, json_object **result, struct error *error)
{
	json_object *reply AUTO_JSON = json_tokener_parse(line), *member = json_get(reply, "error");
	int kind = text_find(json_string(member, "kind"), kinds);

	if (json_has(reply, "result")) {
		*result = json_object_get(json_get(reply, "result"));
		return 0;
	}
	if (!member)
		return failed(error, "the agent's answer is not understood: %.80s", line);
	error_set(error, kind > STATUS_DONE ? (enum status)kind : STATUS_FAILED, "%s",
		  json_string(member, "message"));
	error->largest_budget = (uint32_t)json_int(member, "largest_budget");
	error->shortest_deadline = (uint32_t)json_int(member, "shortest_deadline");
	return -1;
}

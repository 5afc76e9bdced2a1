/* SPDX-License-Identifier: GPL-2.0-only */
/* The agent's API: one line of JSON each way, on a Unix socket. See docs/api.md. */
#ifndef API_PROTOCOL_H
#define API_PROTOCOL_H

#include <sys/un.h>

#include "base/json.h"

#define API_VERSION 1

/* $TT_VM_SOCKET, or the usual place. */
const char *api_socket_path(void);
int api_socket_address(struct sockaddr_un *address, struct error *error);

/* Each returns a line, with its newline. */
char *api_request_line(const char *method, json_object *params);
char *api_result_line(json_object *result);
char *api_error_line(const struct error *error);

void api_put_error(json_object *reply, const struct error *error);
int api_read_reply(const char *line, json_object **result, struct error *error);

#endif /* API_PROTOCOL_H */

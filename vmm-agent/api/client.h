/* SPDX-License-Identifier: GPL-2.0-only */
/* Calls the agent through its socket. */
#ifndef API_CLIENT_H
#define API_CLIENT_H

#include "base/json.h"

/* Waits for at most 60 seconds. @params may be NULL. */
int api_call(const char *method, json_object *params, json_object **result, struct error *error);
int api_call_within(int seconds, const char *method, json_object *params, json_object **result,
		    struct error *error);
/* Calls @handle for each event. Returns only with an error, when the agent goes away. */
int api_follow_events(void (*handle)(json_object *event, void *context), void *context,
		      struct error *error);

#endif /* API_CLIENT_H */

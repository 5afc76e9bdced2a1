/* SPDX-License-Identifier: GPL-2.0-only */
/* The answers to recent requests that carried an ID, so that a repeat does nothing twice. */
#ifndef DAEMON_RECENT_ANSWERS_H
#define DAEMON_RECENT_ANSWERS_H

#include "base/json.h"

#define REQUEST_ID_LIMIT 128

/* A copy of the answer that these very @params got, or NULL. From any thread. */
char *recent_answers_recall(json_object *params);
void recent_answers_remember(json_object *params, const char *answer);

#endif /* DAEMON_RECENT_ANSWERS_H */

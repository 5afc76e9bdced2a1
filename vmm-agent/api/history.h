/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where past notices are. Each is one line of JSON: in a field of the journal if that outlasts a
 * reboot, and otherwise in a file, which gives way to a new one when it is full.
 */
#ifndef API_HISTORY_H
#define API_HISTORY_H

#include "base/json.h"
#include "base/paths.h"

#define HISTORY_FIELD "TT_VM_NOTICE"
#define HISTORY_FILE STATE_FOLDER "/events.jsonl"
#define OLDER_HISTORY_FILE HISTORY_FILE ".1"
#define HISTORY_FILE_LIMIT (8L << 20)

bool history_is_in_journal(void);
/* Calls @handle for each notice from that time on, the oldest first. Needs no agent. */
int history_read(uint64_t since_ms, void (*handle)(json_object *notice, void *context),
		 void *context, struct error *error);

#endif /* API_HISTORY_H */

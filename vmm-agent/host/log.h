/* SPDX-License-Identifier: GPL-2.0-only */
/* The agent's log: the journal, and standard error. From any thread, and no disk holds it up. */
#ifndef HOST_LOG_H
#define HOST_LOG_H

#include <syslog.h>

#include "base/memory.h"

void log_message(int priority, const char *format, ...) PRINTF_LIKE(2, 3);
/* With the fields by which the journal can be searched, and @json for the history unless NULL. */
void log_notice(int priority, const char *kind, const char *name, const char *message,
		const char *json);

#endif /* HOST_LOG_H */

// SPDX-License-Identifier: GPL-2.0-only
#include "host/saved_table.h"

#include <errno.h>
#include <syslog.h>
#include <unistd.h>

#include "base/file.h"
#include "host/events.h"
#include "host/offline_table.h"

#define SAVED_TABLE "/var/lib/tt-vm/table.json"
#define DUE_MARK "/run/tt-vm/table-is-due"

static int write_or_remove(const struct workload *table, struct error *error)
{
	json_object *document AUTO_JSON = json_object_new_object();

	if (!table->nr_tasks)
		return unlink(SAVED_TABLE) && !access(SAVED_TABLE, F_OK) ?
			       failed_by(error, errno, "cannot remove " SAVED_TABLE) :
			       0;
	workload_put(document, table);
	return replace_file(SAVED_TABLE, json_text(document), error);
}

void saved_table_write(const struct workload *table, json_object *report)
{
	struct error error;

	if (write_or_remove(table, &error))
		json_note(report, "the table is loaded, but a reboot will undo that: %s",
			  error.message);
}

void saved_table_is_due(void)
{
	struct error error;

	if (!access(SAVED_TABLE, F_OK) && replace_file(DUE_MARK, "", &error))
		log_message(LOG_ERR, "the saved table will not be loaded: %s", error.message);
}

void saved_table_restore(void)
{
	json_object *document AUTO_JSON = NULL, *report AUTO_JSON = json_object_new_object();
	struct error error;

	/* A realignment that was cut short has brought its own table back. */
	if (access(DUE_MARK, F_OK) || offline_table_is_loaded()) {
		unlink(DUE_MARK);
		return;
	}
	if (json_read_file(SAVED_TABLE, &document, &error) ||
	    offline_table_load(document, LOAD_LIVE, report, &error))
		log_message(
			LOG_ERR,
			"the table in " SAVED_TABLE
			" is not loaded, so VMs that need its tasks cannot start: %s; load another with 'tt-vm load'",
			error.message);
	else
		event_publish(HOST_LOADED, "table", NULL, "%zu tasks, from " SAVED_TABLE,
			      json_length(json_get(report, "tasks")));
	unlink(DUE_MARK);
}

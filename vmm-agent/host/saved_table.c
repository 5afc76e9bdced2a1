// SPDX-License-Identifier: GPL-2.0-only
#include "host/saved_table.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/paths.h"
#include "host/lanes.h"
#include "host/notices.h"
#include "host/offline_table.h"

#define SAVED_TABLE STATE_FOLDER "/table.json"
#define DUE_MARK RUN_FOLDER "/table-is-due"
#define LIVE_MARK RUN_FOLDER "/table-is-not-saved"
#define PATIENCE_SECONDS 5

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Only the newest table waits for the disk. Its text is empty if it has no tasks. */
static char *unwritten;
static struct error last_write;

/* Read in the disk's lane, and loaded by whichever of it and the main loop comes second. */
struct reading {
	json_object *document;
	struct error error;
	bool is_over;
	bool is_abandoned;
};

static int write_or_remove(const char *text, struct error *error)
{
	if (*text)
		return replace_file(SAVED_TABLE, text, error);
	if (unlink(SAVED_TABLE) && !access(SAVED_TABLE, F_OK))
		return failed_by(error, errno, "cannot remove " SAVED_TABLE);
	return 0;
}

static void write_newest(void *unused)
{
	struct error error = { STATUS_DONE };
	char *text AUTO_FREE = NULL;

	pthread_mutex_lock(&lock);
	text = unwritten;
	unwritten = NULL;
	pthread_mutex_unlock(&lock);
	if (!text)
		return;
	if (write_or_remove(text, &error))
		log_message(LOG_ERR, "a reboot will undo the loading of the table: %s",
			    error.message);
	pthread_mutex_lock(&lock);
	last_write = error;
	pthread_mutex_unlock(&lock);
}

void saved_table_write(const struct workload *table, struct notes *notes)
{
	json_object *document AUTO_JSON = json_object_new_object();
	bool is_done;

	workload_put(document, table);
	pthread_mutex_lock(&lock);
	free(unwritten);
	unwritten = copy_text(table->nr_tasks ? json_text(document) : "");
	pthread_mutex_unlock(&lock);

	is_done = lane_call_within(LANE_OF_THE_DISK, PATIENCE_SECONDS * NS_PER_SECOND, write_newest,
				   NULL);
	pthread_mutex_lock(&lock);
	if (!is_done)
		notes_add(
			notes,
			"the table is loaded, but the disk that has " STATE_FOLDER
			" does not answer; the table will be saved when it does, and until then a reboot would bring the former one back");
	else if (last_write.status)
		notes_add(notes, "the table is loaded, but a reboot will undo that: %s",
			  last_write.message);
	pthread_mutex_unlock(&lock);
}

void saved_table_is_due(void)
{
	struct error error;

	unlink(LIVE_MARK);
	if (replace_file(DUE_MARK, "", &error))
		log_message(LOG_ERR, "a saved table will not be loaded: %s", error.message);
}

/* Takes over @reading. */
static void load_what_was_read(struct reading *reading)
{
	struct error *error = &reading->error;
	GRANT(grant);

	if (reading->document &&
	    !offline_table_load(reading->document, LOAD_SAVED, &grant, NULL, error))
		notice_publish(NOTICE_LOADED, "table", NULL, "%zu tasks, from " SAVED_TABLE,
			       grant.count);
	else if (error->status)
		log_message(
			LOG_ERR,
			"the table in " SAVED_TABLE
			" is not loaded, so VMs that need its tasks cannot start: %s; load another with 'tt-vm load'",
			error->message);
	unlink(DUE_MARK);
	json_object_put(reading->document);
	free(reading);
}

/* In the lane of the tables, so that it cannot replace one that has been loaded meanwhile. */
static void load_late(void *argument)
{
	struct reading *reading = argument;

	if (access(DUE_MARK, F_OK)) {
		json_object_put(reading->document);
		*reading = (struct reading){ 0 };
	}
	load_what_was_read(reading);
}

static void read_copy(void *argument)
{
	struct reading *reading = argument;

	if (!access(SAVED_TABLE, F_OK) || errno != ENOENT)
		json_read_file(SAVED_TABLE, &reading->document, &reading->error);
	pthread_mutex_lock(&lock);
	reading->is_over = true;
	if (reading->is_abandoned)
		lane_post(LANE_OF_TABLES, load_late, reading);
	pthread_mutex_unlock(&lock);
}

void saved_table_is_superseded(bool only_live)
{
	struct error then_it_is_saved_again;

	unlink(DUE_MARK);
	if (only_live)
		replace_file(LIVE_MARK, "", &then_it_is_saved_again);
	else
		unlink(LIVE_MARK);
}

bool saved_table_is_loaded(void)
{
	return access(LIVE_MARK, F_OK);
}

void saved_table_restore(void)
{
	struct reading *reading;
	bool is_over;

	/* A realignment that was cut short has brought its own table back. */
	if (access(DUE_MARK, F_OK) || offline_table_is_loaded()) {
		unlink(DUE_MARK);
		return;
	}
	reading = allocate(1, sizeof(*reading));
	lane_call_within(LANE_OF_THE_DISK, PATIENCE_SECONDS * NS_PER_SECOND, read_copy, reading);
	pthread_mutex_lock(&lock);
	is_over = reading->is_over;
	reading->is_abandoned = !is_over;
	pthread_mutex_unlock(&lock);
	if (is_over)
		load_what_was_read(reading);
	else
		log_message(
			LOG_ERR,
			"the disk that has " STATE_FOLDER
			" does not answer; if it has a table, that is loaded when it does, and until then VMs that need its tasks cannot start");
}

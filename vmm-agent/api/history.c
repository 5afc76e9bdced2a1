// SPDX-License-Identifier: GPL-2.0-only
#include "api/history.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-journal.h>
#include <unistd.h>

#include "base/file.h"

struct files {
	FILE *each[2];
	size_t at;
};

static char *journal_file(const char *folder)
{
	sd_id128_t machine;

	if (sd_id128_get_machine(&machine) < 0)
		return NULL;
	return format_text("%s/log/journal/%s/system.journal", folder, SD_ID128_TO_STRING(machine));
}

/* journald removes the one in /run when it goes over to the disk, and keeps the other open. */
bool history_is_in_journal(void)
{
	/* Remembered, since the agent's main loop asks for each notice and must not wait for a disk. */
	static atomic_bool is_on_disk;
	char *in_memory AUTO_FREE = journal_file("/run"), *on_disk AUTO_FREE = journal_file("/var");

	if (!in_memory || !on_disk || access("/run/systemd/journal/flushed", F_OK) ||
	    !access(in_memory, F_OK))
		return false;
	if (!atomic_load(&is_on_disk))
		atomic_store(&is_on_disk, !access(on_disk, F_OK));
	return atomic_load(&is_on_disk);
}

/* NULL if it is too old, or was torn by a power failure. */
static json_object *parse(const char *text, uint64_t since_ms)
{
	json_object *notice = NULL;
	struct error torn;

	if (!json_parse(text, &notice, &torn) && (uint64_t)json_int(notice, "time_ms") >= since_ms)
		return notice;
	json_object_put(notice);
	return NULL;
}

static json_object *next_in_files(struct files *files, uint64_t since_ms)
{
	char *line AUTO_FREE = NULL;
	json_object *notice = NULL;
	size_t room = 0;

	while (!notice && files->at < ARRAY_SIZE(files->each)) {
		if (files->each[files->at] && getline(&line, &room, files->each[files->at]) > 0)
			notice = parse(line, since_ms);
		else
			files->at++;
	}
	return notice;
}

static json_object *next_in_journal(sd_journal *journal, uint64_t since_ms)
{
	json_object *notice = NULL;

	while (!notice && journal && sd_journal_next(journal) > 0) {
		size_t size, skipped = strlen(HISTORY_FIELD "=");
		char *text AUTO_FREE = NULL;
		const void *field;

		if (sd_journal_get_data(journal, HISTORY_FIELD, &field, &size) < 0)
			continue;
		text = format_text("%.*s", (int)(size - skipped), (const char *)field + skipped);
		notice = parse(text, since_ms);
	}
	return notice;
}

static int open_journal(sd_journal **journal, uint64_t since_ms, struct error *error)
{
	char *path AUTO_FREE = journal_file("/var");
	int cause;

	if (!path)
		return 0;
	/* The library would show no entries, and no error. */
	if (access(path, R_OK) && errno == EACCES)
		return failed(
			error,
			"the history is in the journal, which you may not read; be root, or join the group systemd-journal");
	cause = sd_journal_open(journal, SD_JOURNAL_LOCAL_ONLY | SD_JOURNAL_SYSTEM);
	if (cause >= 0)
		cause = sd_journal_add_match(*journal, "SYSLOG_IDENTIFIER=tt-vmd", 0);
	/* Any user can send the other fields. */
	if (cause >= 0)
		cause = sd_journal_add_match(*journal, "_UID=0", 0);
	if (cause >= 0)
		cause = sd_journal_set_data_threshold(*journal, 0);
	if (cause >= 0)
		cause = sd_journal_seek_realtime_usec(*journal, since_ms * 1000);
	return cause < 0 ? failed_by(error, -cause, "cannot read the journal") : 0;
}

static int open_file(const char *path, FILE **file, struct error *error)
{
	*file = fopen(path, "re");
	return *file || errno == ENOENT ? 0 : failed_by(error, errno, "cannot read %s", path);
}

static void files_release(struct files *files)
{
	close_stream(&files->each[0]);
	close_stream(&files->each[1]);
}

int history_read(uint64_t since_ms, void (*handle)(json_object *notice, void *context),
		 void *context, struct error *error)
{
	struct files files CLEANUP(files_release) = { 0 };
	sd_journal *journal CLEANUP(sd_journal_closep) = NULL;
	json_object *filed, *logged;

	if (open_file(OLDER_HISTORY_FILE, &files.each[0], error) ||
	    open_file(HISTORY_FILE, &files.each[1], error) ||
	    open_journal(&journal, since_ms, error))
		return -1;
	filed = next_in_files(&files, since_ms);
	logged = next_in_journal(journal, since_ms);
	while (filed || logged) {
		bool is_filed = filed && (!logged || json_int(filed, "time_ms") <=
							     json_int(logged, "time_ms"));
		json_object *notice AUTO_JSON = is_filed ? filed : logged;

		handle(notice, context);
		if (is_filed)
			filed = next_in_files(&files, since_ms);
		else
			logged = next_in_journal(journal, since_ms);
	}
	return 0;
}

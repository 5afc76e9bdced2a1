// SPDX-License-Identifier: GPL-2.0-only
#include "host/history_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/history.h"
#include "base/clock.h"
#include "host/lanes.h"
#include "host/log.h"

#define MAX_WAITING_LINES 4096
#define LAST_WAIT_NS (2 * NS_PER_SECOND)

static atomic_uint nr_waiting, nr_lost;

static int open_file(off_t *size)
{
	struct stat file;

	*size = stat(HISTORY_FILE, &file) ? 0 : file.st_size;
	if (*size >= HISTORY_FILE_LIMIT) {
		if (rename(HISTORY_FILE, OLDER_HISTORY_FILE))
			return -1;
		*size = 0;
	}
	if (!*size)
		mkdir(STATE_FOLDER, 0755);
	return open(HISTORY_FILE, O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0644);
}

static bool write_line(const char *json)
{
	char last = '\n', *line AUTO_FREE = NULL;
	off_t size;
	int fd CLEANUP(close_fd) = open_file(&size);

	if (fd < 0 || (size && pread(fd, &last, 1, size - 1) < 0))
		return false;
	/* A line that was torn must not take this one with it. */
	line = format_text("%s%s\n", last == '\n' ? "" : "\n", json);
	errno = ENOSPC;
	return write(fd, line, strlen(line)) == (ssize_t)strlen(line);
}

static void mark_gap(void)
{
	unsigned int count = atomic_exchange(&nr_lost, 0);
	char *json AUTO_FREE = NULL;

	if (!count)
		return;
	json = format_text(
		"{\"count\":%u,\"event\":\"overflowed\",\"time_ms\":%llu,\"name\":\"history\",\"message\":\"%u events are missing here, because the disk did not take them\"}",
		count, clock_ns(CLOCK_REALTIME) / NS_PER_MS, count);
	if (!write_line(json))
		atomic_fetch_add(&nr_lost, count);
}

static void write_waiting_line(void *json)
{
	mark_gap();
	if (!write_line(json) && !atomic_fetch_add(&nr_lost, 1))
		log_message(LOG_WARNING, "cannot keep the history in " HISTORY_FILE ": %m");
	free(json);
	atomic_fetch_sub(&nr_waiting, 1);
}

void history_file_append(const char *json)
{
	if (atomic_load(&nr_waiting) >= MAX_WAITING_LINES) {
		atomic_fetch_add(&nr_lost, 1);
		return;
	}
	atomic_fetch_add(&nr_waiting, 1);
	lane_post(LANE_OF_THE_HISTORY, write_waiting_line, copy_text(json));
}

static void do_nothing(void *unused)
{
}

void history_file_await(void)
{
	lane_call_within(LANE_OF_THE_HISTORY, LAST_WAIT_NS, do_nothing, NULL);
}

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * For programs that measure themselves. A record is a file of pairs of numbers, which is written
 * without a system call and can be read at any time. The first pair that begins with 0 ends it.
 */
#ifndef LAB_RECORD_H
#define LAB_RECORD_H

#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/clock.h"

#define MICROSECOND 1000LL
#define RECORD_ENTRIES 16384

struct entry {
	long long time, figure;
};

static inline long long now(void)
{
	return (long long)clock_ns(CLOCK_MONOTONIC);
}

static inline long long microseconds(const char *text)
{
	return strtoll(text, NULL, 10) * MICROSECOND;
}

/* When slot 0 began. */
static inline long long read_epoch(void)
{
	int fd = open("/sys/kernel/ssm/epoch_ns", O_RDONLY);
	char text[32] = "";

	if (fd < 0 || read(fd, text, sizeof(text) - 1) < 0)
		err(1, "epoch_ns");
	close(fd);
	return strtoll(text, NULL, 10);
}

static inline struct entry *create_record(const char *path)
{
	size_t size = RECORD_ENTRIES * sizeof(struct entry);
	int fd = open(path, O_RDWR | O_CREAT | O_TRUNC, 0644);
	struct entry *record;

	if (fd < 0 || ftruncate(fd, (off_t)size))
		err(1, "%s", path);
	record = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);
	if (record == MAP_FAILED)
		err(1, "%s", path);
	close(fd);
	return record;
}

#endif

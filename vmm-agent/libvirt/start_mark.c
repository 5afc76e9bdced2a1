// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/start_mark.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"

static char *path_of(const char *name)
{
	return format_text(START_MARK_FOLDER "/%s" START_MARK_SUFFIX, name);
}

void start_mark_write(const char *name, const struct start_mark *mark)
{
	char *path AUTO_FREE = path_of(name);
	char *text AUTO_FREE = format_text("%c%d%d %llu %s", mark->kind, mark->is_vetoed,
					   mark->is_announced,
					   clock_ns(CLOCK_BOOTTIME) / NS_PER_SECOND, mark->reason);
	struct error start_goes_on;

	mkdir(RUN_FOLDER, 0755);
	replace_file(path, text, &start_goes_on);
}

bool start_mark_read(const char *name, struct start_mark *mark)
{
	char *path AUTO_FREE = path_of(name), *text AUTO_FREE = read_file(path), *rest;

	if (!text || strlen(text) < 4)
		return false;
	*mark = (struct start_mark){ (enum start_kind)text[0], text[1] == '1',
				     .is_announced = text[2] == '1' };
	mark->age_seconds =
		clock_ns(CLOCK_BOOTTIME) / NS_PER_SECOND - strtoull(text + 3, &rest, 10);
	text_copy(mark->reason, sizeof(mark->reason), rest + (*rest == ' '));
	return true;
}

void start_mark_remove(const char *name)
{
	char *path AUTO_FREE = path_of(name);

	unlink(path);
}

char *start_mark_domain(const char *file)
{
	const char *dot = strrchr(file, '.');

	return dot && !strcmp(dot, START_MARK_SUFFIX) ?
		       format_text("%.*s", (int)(dot - file), file) :
		       NULL;
}

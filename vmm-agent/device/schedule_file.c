// SPDX-License-Identifier: GPL-2.0-only
#include "device/schedule_file.h"

#include <errno.h>

#include "base/file.h"

static bool put(FILE *file, const void *array, size_t size, size_t count)
{
	return fwrite(array, size, count, file) == count;
}

static bool get(FILE *file, void *array, size_t size, size_t count)
{
	return fread(array, size, count, file) == count;
}

int schedule_save(const struct schedule *schedule, const char *path, struct error *error)
{
	FILE *file CLEANUP(close_stream) = fopen(path, "we");
	const struct ssm_ioc_state *state = &schedule->state;

	if (!file || !put(file, &schedule->read_at_ns, sizeof(schedule->read_at_ns), 1) ||
	    !put(file, state, sizeof(*state), 1) ||
	    !put(file, schedule->infos, sizeof(*schedule->infos), state->nr_tasks) ||
	    !put(file, schedule->jobs, sizeof(*schedule->jobs), state->nr_jobs) || fflush(file))
		return failed_by(error, errno, "cannot write %s", path);
	return 0;
}

bool schedule_load(struct schedule *schedule, const char *path)
{
	FILE *file CLEANUP(close_stream) = fopen(path, "re");
	struct ssm_ioc_state *state = &schedule->state;

	*schedule = (struct schedule){ 0 };
	if (!file || !get(file, &schedule->read_at_ns, sizeof(schedule->read_at_ns), 1) ||
	    !get(file, state, sizeof(*state), 1))
		return false;
	schedule->infos = allocate(state->nr_tasks, sizeof(*schedule->infos));
	schedule->jobs = allocate(state->nr_jobs, sizeof(*schedule->jobs));
	if (!get(file, schedule->infos, sizeof(*schedule->infos), state->nr_tasks) ||
	    !get(file, schedule->jobs, sizeof(*schedule->jobs), state->nr_jobs))
		return false;
	schedule_index_tasks(schedule);
	return true;
}

// SPDX-License-Identifier: GPL-2.0-only
#include "watching/recordings.h"

#include <glob.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/paths.h"
#include "device/accounts.h"
#include "host/lanes.h"
#include "host/log.h"

#define MOST_KEPT 100
#define MOST_WAITING 16

struct unwritten {
	char *path;
	json_object *recording;
};

/* In this round. */
static struct saved {
	u32 core;
	char name[48];
} * saved;
static size_t nr_saved;
static atomic_uint nr_waiting;

/* By their time of writing, since the clock that names them may have been set back. */
static void remove_oldest(void)
{
	glob_t found CLEANUP(globfree) = { 0 };
	const char *oldest = NULL;
	struct stat file;
	time_t oldest_at = 0;

	glob(RECORDING_FOLDER "/*.json", 0, NULL, &found);
	for (size_t i = 0; found.gl_pathc >= MOST_KEPT && i < found.gl_pathc; i++) {
		if (!stat(found.gl_pathv[i], &file) && (!oldest || file.st_mtime < oldest_at)) {
			oldest = found.gl_pathv[i];
			oldest_at = file.st_mtime;
		}
	}
	if (oldest)
		unlink(oldest);
}

static void write_recording(void *argument)
{
	struct unwritten *unwritten = argument;
	struct error error;

	mkdir(STATE_FOLDER, 0755);
	remove_oldest();
	if (replace_file(unwritten->path, json_text(unwritten->recording), &error))
		log_message(LOG_WARNING, "a recording is lost: %s", error.message);
	json_object_put(unwritten->recording);
	free(unwritten->path);
	free(unwritten);
	atomic_fetch_sub(&nr_waiting, 1);
}

static void put_moment(json_object *list, const struct ssm_ioc_moment *moment)
{
	json_object *entry = json_object_new_array_ext(5);

	json_object_array_add(entry, json_object_new_int64((int64_t)moment->time_ns));
	json_object_array_add(entry, json_object_new_int(moment->kind));
	json_object_array_add(entry, json_object_new_int(moment->id));
	if (moment->kind == SSM_MOMENT_SWITCH || moment->kind == SSM_MOMENT_HANDLER)
		json_object_array_add(entry, json_new_string(moment->name));
	if (moment->sleeps)
		json_object_array_add(entry, json_object_new_boolean(true));
	json_object_array_add(list, entry);
}

static json_object *describe(const struct schedule *schedule, u32 core,
			     const struct ssm_ioc_moment *moments, size_t count)
{
	json_object *recording = json_object_new_object();

	json_put_int(recording, "version", 1);
	json_put_int(recording, "core", core);
	json_put_int(recording, "time_ms", (int64_t)(clock_ns(CLOCK_REALTIME) / NS_PER_MS));
	json_put_int(recording, "taken_ns", (int64_t)clock_ns(CLOCK_MONOTONIC));
	json_put_array(recording, "tasks");
	for_each_admitted(task, schedule) {
		json_object *entry;

		if (task->info->nr_jobs == 1 && task->jobs->core != core)
			continue;
		entry = json_append_object(json_get(recording, "tasks"));
		json_put_int(entry, "task_id", task->info->id);
		json_put_int(entry, "tid", task->info->binding.tid);
		json_put_string(entry, "name", task->info->name);
	}
	for (size_t i = 0; i < count; i++)
		put_moment(json_put_array(recording, "moments"), &moments[i]);
	return recording;
}

const char *recordings_save(const struct schedule *schedule, u32 core)
{
	struct ssm_ioc_moment *moments AUTO_FREE = NULL;
	time_t now = time(NULL);
	struct unwritten *unwritten;
	char when[24] = "";
	struct saved *entry;
	struct tm utc;
	size_t count;

	for (size_t i = 0; i < nr_saved; i++) {
		if (saved[i].core == core)
			return saved[i].name;
	}
	moments = allocate(SSM_MOMENTS, sizeof(*moments));
	count = atomic_load(&nr_waiting) < MOST_WAITING ? device_take_recording(core, moments) : 0;
	if (!count)
		return NULL;
	saved = grow(saved, nr_saved, sizeof(*saved));
	entry = &saved[nr_saved++];
	entry->core = core;
	strftime(when, sizeof(when), "%Y%m%dT%H%M%S", gmtime_r(&now, &utc));
	snprintf(entry->name, sizeof(entry->name), "%s.%03llu-core%u", when,
		 clock_ns(CLOCK_REALTIME) / NS_PER_MS % 1000, core);

	unwritten = allocate(1, sizeof(*unwritten));
	unwritten->path = format_text(RECORDING_FOLDER "/%s.json", entry->name);
	unwritten->recording = describe(schedule, core, moments, count);
	atomic_fetch_add(&nr_waiting, 1);
	lane_post(LANE_OF_THE_HISTORY, write_recording, unwritten);
	return entry->name;
}

void recordings_resume(const struct schedule *schedule)
{
	for (u32 i = 0; i < schedule->state.nr_cores; i++)
		device_take_recording(schedule->cores[i].core, NULL);
	free(saved);
	saved = NULL;
	nr_saved = 0;
}

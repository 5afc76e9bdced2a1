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
static struct taken {
	u32 core;
	size_t count;
	struct ssm_ioc_moment *moments;
} * taken;
static size_t nr_taken;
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

static json_object *describe(const struct schedule *schedule, u32 task_id, const struct taken *from)
{
	json_object *recording = json_object_new_object();

	json_put_int(recording, "version", 1);
	json_put_int(recording, "core", from->core);
	json_put_int(recording, "task_id", task_id);
	json_put_int(recording, "time_ms", (int64_t)(clock_ns(CLOCK_REALTIME) / NS_PER_MS));
	json_put_int(recording, "taken_ns", (int64_t)clock_ns(CLOCK_MONOTONIC));
	json_put_array(recording, "tasks");
	for_each_admitted(task, schedule) {
		json_object *entry;

		if (task->info->nr_jobs == 1 && task->jobs->core != from->core)
			continue;
		entry = json_append_object(json_get(recording, "tasks"));
		json_put_int(entry, "task_id", task->info->id);
		json_put_int(entry, "tid", task->info->binding.tid);
		json_put_string(entry, "name", task->info->name);
	}
	for (size_t i = 0; i < from->count; i++)
		put_moment(json_put_array(recording, "moments"), &from->moments[i]);
	return recording;
}

static const struct taken *take(u32 core)
{
	struct taken *entry;

	for (size_t i = 0; i < nr_taken; i++) {
		if (taken[i].core == core)
			return &taken[i];
	}
	taken = grow(taken, nr_taken, sizeof(*taken));
	entry = &taken[nr_taken++];
	entry->core = core;
	entry->moments = allocate(SSM_MOMENTS, sizeof(*entry->moments));
	entry->count = device_take_recording(core, entry->moments);
	return entry;
}

/* Another task's trouble may have stopped the recorder before this one's. With none, it ran on. */
static bool shows_trouble_of(const struct taken *from, u32 task_id)
{
	bool has_others = false;

	for (size_t i = 0; i < from->count; i++) {
		if (from->moments[i].kind != SSM_MOMENT_TROUBLE)
			continue;
		if ((u32)from->moments[i].id == task_id)
			return true;
		has_others = true;
	}
	return from->count && !has_others;
}

static char *save(const struct schedule *schedule, u32 task_id, const struct taken *from)
{
	struct unwritten *unwritten = allocate(1, sizeof(*unwritten));
	char when[24] = "", *name;
	time_t now = time(NULL);
	struct tm utc;

	strftime(when, sizeof(when), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &utc));
	name = format_text("%s-%u", when, task_id);
	unwritten->path = format_text(RECORDING_FOLDER "/%s.json", name);
	unwritten->recording = describe(schedule, task_id, from);
	atomic_fetch_add(&nr_waiting, 1);
	lane_post(LANE_OF_THE_HISTORY, write_recording, unwritten);
	return name;
}

char *recordings_save(const struct schedule *schedule, const struct admitted *task)
{
	for (u32 i = 0; i < task->info->nr_jobs && atomic_load(&nr_waiting) < MOST_WAITING; i++) {
		const struct taken *from = take(task->jobs[i].core);

		if (shows_trouble_of(from, task->info->id))
			return save(schedule, task->info->id, from);
	}
	return NULL;
}

void recordings_resume(const struct schedule *schedule)
{
	for (u32 i = 0; i < schedule->state.nr_cores; i++)
		device_take_recording(schedule->cores[i].core, NULL);
	recordings_forget();
}

void recordings_forget(void)
{
	for (size_t i = 0; i < nr_taken; i++)
		free(taken[i].moments);
	free(taken);
	taken = NULL;
	nr_taken = 0;
}

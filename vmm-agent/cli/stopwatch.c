// SPDX-License-Identifier: GPL-2.0-only
#include "cli/stopwatch.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "api/client.h"
#include "base/clock.h"
#include "model/duration.h"

#define WARM_UP 6
/* On short slots, a turn must be long enough for a late start to be seen. */
#define USUAL_TURN_NS 100000
#define SHORTEST_TURN_NS 25000
#define OFFSETS_TRIED 16

static int by_value(const void *left, const void *right)
{
	u64 a = *(const u64 *)left, b = *(const u64 *)right;

	return (a > b) - (a < b);
}

static int try_policy(json_object *params, struct error *error)
{
	json_object *trial AUTO_JSON = NULL;

	if (api_call("run", params, &trial, error))
		return -1;
	if (json_flag(trial, "waits"))
		return refused(error, "it has no time free until a long aperiodic job is done");
	return 0;
}

/* A delay can be many short slots long, so only a fixed window tells when the turn began. */
static int find_window(json_object *params, u32 period, u64 slot_ns, struct error *error)
{
	json_object *policy = json_get(params, "policy");

	for (u64 turn_ns = USUAL_TURN_NS; turn_ns >= SHORTEST_TURN_NS; turn_ns /= 2) {
		u32 budget = (u32)((turn_ns + slot_ns - 1) / slot_ns);

		json_put_int(policy, "budget", budget);
		json_put_int(policy, "deadline", budget);
		for (u64 i = 1; i <= OFFSETS_TRIED; i++) {
			/* By the golden ratio, which spreads them over any shorter period too. */
			json_put_int(policy, "offset",
				     (int64_t)(i * 618034 % 1000000 * (period - budget) / 1000000));
			if (!try_policy(params, error))
				return 0;
			if (error->status != STATUS_REFUSED)
				return -1;
		}
	}
	return -1;
}

static int admit_self(u32 core, u32 period, u64 slot_ns, u64 *offset, struct error *error)
{
	json_object *params AUTO_JSON = json_object_new_object(), *result AUTO_JSON = NULL;
	json_object *policy = json_put_object(params, "policy");
	char *name AUTO_FREE = format_text("measure/%d", getpid());
	struct cpus cores = { 0 }, all;

	/* An affinity would count as a pin. */
	memset(&all, 0xff, sizeof(all));
	sched_setaffinity(0, sizeof(all), (const cpu_set_t *)&all);
	cpus_add(&cores, core);
	json_put_string(params, "name", name);
	json_put_int(policy, "budget", 1);
	json_put_int(policy, "period", period);
	cpus_put(policy, "cores", &cores);
	json_put_bool(params, "dry_run", true);
	if (slots_are_short(slot_ns) ? find_window(params, period, slot_ns, error) :
				       try_policy(params, error))
		return -1;
	*offset = (u64)json_int(policy, "offset");
	json_put_bool(params, "dry_run", false);
	return api_call("run", params, &result, error);
}

/* The time since a turn could last have begun: at any long slot, or else with the window. */
static u64 lateness(u64 since_first_turn_ns, u32 period, u64 slot_ns)
{
	u64 period_ns = period * slot_ns, late_ns = since_first_turn_ns % period_ns;

	if (!slots_are_short(slot_ns))
		return late_ns % slot_ns;
	/* A core that switches early can overshoot. */
	return late_ns > period_ns - USUAL_TURN_NS ? 0 : late_ns;
}

static void take_timings(struct stopwatch *watch, json_object *status, u32 period, size_t wanted)
{
	u64 slot_ns = (u64)json_int(status, "slot_ns"), offset;
	u64 first_switch_ns = (u64)(json_int(status, "epoch_ns") - json_int(status, "early_ns"));
	int ordinary = sched_getscheduler(0);

	memset(watch->late_ns, 0, wanted * sizeof(*watch->late_ns));
	mlockall(MCL_CURRENT);
	if (admit_self(watch->core, period, slot_ns, &offset, &watch->error))
		return;
	first_switch_ns += offset * slot_ns;
	for (size_t i = 0; i < WARM_UP + wanted; i++) {
		sched_yield();
		watch->late_ns[i < WARM_UP ? 0 : i - WARM_UP] =
			lateness(clock_ns(CLOCK_MONOTONIC) - first_switch_ns, period, slot_ns);
	}
	if (sched_getscheduler(0) == ordinary)
		error_set(&watch->error, STATUS_FAILED, "the schedule was stopped meanwhile");
	else
		watch->count = wanted;
}

int stopwatches_run(struct stopwatches *watches, const struct cpus *cores, json_object *status,
		    u32 period, size_t wanted, struct error *error)
{
	size_t count = cpus_count(cores),
	       size = count * (sizeof(struct stopwatch) + wanted * sizeof(u64));
	struct stopwatch *each =
		mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (each == MAP_FAILED)
		return failed_by(error, errno, "cannot make room for the timings");
	*watches = (struct stopwatches){ 0, each, size };
	for_each_cpu(core, cores) {
		struct stopwatch *watch = &each[watches->count];
		pid_t pid;

		*watch = (struct stopwatch){ core, .late_ns = (u64 *)&each[count] +
							      watches->count * wanted };
		error_set(&watch->error, STATUS_FAILED, "the process that measured it was killed");
		pid = fork();
		if (pid < 0)
			return failed_by(error, errno, "cannot start a process for core %u", core);
		if (!pid) {
			prctl(PR_SET_PDEATHSIG, SIGKILL);
			take_timings(watch, status, period, wanted);
			_exit(0);
		}
		watch->pid = pid;
		watches->count++;
	}
	for (size_t i = 0; i < count; i++) {
		waitpid(each[i].pid, NULL, 0);
		qsort(each[i].late_ns, each[i].count, sizeof(u64), by_value);
	}
	return 0;
}

void stopwatches_release(struct stopwatches *watches)
{
	if (watches->each)
		munmap(watches->each, watches->mapped_size);
}

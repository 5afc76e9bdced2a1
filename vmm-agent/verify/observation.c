// SPDX-License-Identifier: GPL-2.0-only
#include "verify/observation.h"

#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/process.h"
#include "model/set_apart.h"
#include "verify/hogs.h"
#include "verify/inquiry.h"
#include "verify/trace_instance.h"
#include "verify/trace_reader.h"

/* Ahead of the hogs, and of the load that a host has anyway. */
#define READER_NICE (-15)

struct run {
	struct audit *audit;
	struct hogs hogs;
	struct tracefs_instance *instance;
	struct trace_reader *reader;
	struct inquiry *inquiry;
	sigset_t endings;
	struct cpus cores; /* those that are traced */
	bool follows_yields;
	u64 read_ns; /* the trace has been read up to here */
};

static void run_release(struct run *run)
{
	hogs_release(&run->hogs);
	trace_reader_release(&run->reader);
	trace_instance_release(&run->instance);
	inquiry_release(&run->inquiry);
}

int leave_tt_cores(json_object *status, struct error *error)
{
	struct cpus online = cpus_from_file(CPU_FOLDER "online"), cores = { 0 }, others;
	PIDS(threads);

	if (cpus_read(status, "cores", &cores, error))
		return -1;
	others = cpus_for_housekeeping(&cores);
	if (!cpus_count(&others))
		others = cpus_without(&online, &cores);
	pids_add_threads(&threads, getpid());
	for (size_t i = 0; i < threads.count && cpus_count(&others); i++)
		sched_setaffinity(threads.each[i], sizeof(others), (const cpu_set_t *)&others);
	return 0;
}

/* A hang-up is left alone under nohup. */
static void block_endings(sigset_t *endings)
{
	struct sigaction hang_up;

	sigemptyset(endings);
	sigaddset(endings, SIGINT);
	sigaddset(endings, SIGTERM);
	if (sigaction(SIGHUP, NULL, &hang_up) || hang_up.sa_handler != SIG_IGN)
		sigaddset(endings, SIGHUP);
	sigprocmask(SIG_BLOCK, endings, NULL);
}

static bool is_interrupted_before(const struct run *run, u64 until_ns)
{
	u64 now_ns = clock_ns(CLOCK_MONOTONIC), left_ns = ssm_max(until_ns, now_ns) - now_ns;
	struct timespec left = { (time_t)(left_ns / NS_PER_SECOND),
				 (long)(left_ns % NS_PER_SECOND) };

	return sigtimedwait(&run->endings, NULL, &left) > 0;
}

static bool needs_yields(const struct audit *audit)
{
	for (size_t i = 0; i < audit->nr_watches; i++) {
		if (audit->watches[i]->promise.may_yield)
			return true;
	}
	return false;
}

/* A reload may add cores, and a program may come. Neither is judged before it is traced. */
static int adapt_trace(struct run *run, struct error *error)
{
	struct audit *audit = run->audit;
	bool is_stock = !strcmp(json_string(audit->status, "dispatcher"), "stock");
	bool adds_yields = !run->follows_yields && needs_yields(audit), adds_cores;
	struct cpus cores = { 0 };

	if (cpus_read(audit->status, "cores", &cores, error))
		return -1;
	adds_cores = memcmp(&cores, &run->cores, sizeof(cores)) != 0;
	if (!adds_yields && !adds_cores)
		return 0;
	if (adds_yields && trace_instance_follow_yields(run->instance, error))
		return -1;
	if (adds_cores && (leave_tt_cores(audit->status, error) ||
			   trace_instance_follow(run->instance, &cores, is_stock, error)))
		return -1;
	run->follows_yields |= adds_yields;
	run->cores = cores;
	for (size_t i = 0; i < audit->nr_watches; i++) {
		if (!audit->watches[i]->is_known)
			audit->watches[i]->not_before_ns = clock_ns(CLOCK_MONOTONIC);
	}
	return 0;
}

/* A thread that sleeps or starves throughout is in no event. */
static void probe(struct thread_watch *watch)
{
	char *path AUTO_FREE = format_text("/proc/%d/stat", watch->promise.tid);
	u64 before_ns = clock_ns(CLOCK_MONOTONIC);
	char *text AUTO_FREE = read_file(path);
	const char *name_end = text ? strrchr(text, ')') : NULL;

	if (!name_end || strlen(name_end) < 3)
		return;
	watch->probed_ns = before_ns;
	watch->probed = name_end[2] == 'R' ? RUNNING :
			name_end[2] == 'I' ? WAITING :
			name_end[2] == 'D' ? BLOCKED :
					     ASLEEP;
}

static void take(const struct trace_event *event, void *audit)
{
	audit_take(audit, event);
}

static int read_trace(struct run *run, struct error *error)
{
	u64 until_ns;

	for (size_t i = 0; i < run->audit->nr_watches; i++) {
		struct thread_watch *watch = run->audit->watches[i];

		if (!watch->is_known && watch->probed_ns <= run->audit->blind_until_ns)
			probe(watch);
	}
	until_ns = clock_ns(CLOCK_MONOTONIC);
	if (trace_reader_drain(run->reader, until_ns, take, run->audit, error))
		return -1;
	run->read_ns = until_ns;
	audit_catch_up(run->audit, until_ns);
	return 0;
}

static void ask(struct run *run)
{
	audit_ask(run->audit, run->read_ns);
	inquiry_open(run->inquiry);
}

static int take_answer(struct run *run, u64 until_ns, struct error *error)
{
	struct agent_answer answer CLEANUP(agent_answer_release) = { 0 };

	if (!inquiry_close(run->inquiry, until_ns, &answer))
		return 0;
	if (!answer.status) {
		audit_doubt(run->audit, "agent", "The promises were not known all the time: %s.",
			    answer.error.message);
		return 0;
	}
	audit_answer(run->audit, answer.list, answer.status, answer.ns);
	return adapt_trace(run, error);
}

static int begin(struct run *run, struct observation *observation, struct error *error)
{
	struct agent_answer answer CLEANUP(agent_answer_release) = { 0 };

	if (agent_answer_get(&answer)) {
		*error = answer.error;
		return -1;
	}
	audit_answer(run->audit, answer.list, answer.status, answer.ns);
	block_endings(&run->endings);
	if (observation->with_hogs && hogs_start(&run->hogs, answer.status, error))
		return -1;
	observation->hog_priority = run->hogs.priority;
	setpriority(PRIO_PROCESS, 0, READER_NICE);
	if (trace_instance_create(&run->instance, error) ||
	    trace_reader_open(run->instance, &run->reader, error) ||
	    inquiry_create(&run->inquiry, error) || adapt_trace(run, error))
		return -1;
	observation->began_ns = clock_ns(CLOCK_REALTIME);
	run->audit->start_ns = clock_ns(CLOCK_MONOTONIC);
	return read_trace(run, error);
}

static int keep_reading(struct run *run, struct observation *observation, struct error *error)
{
	u64 end_ns = run->audit->start_ns + run->audit->length_ns;

	while (run->read_ns < end_ns && !observation->was_interrupted) {
		u64 next_ns = ssm_min(run->read_ns + ROUND_NS, end_ns);

		if (!inquiry_is_open(run->inquiry))
			ask(run);
		if (take_answer(run, next_ns, error))
			return -1;
		observation->was_interrupted = is_interrupted_before(run, next_ns);
		if (read_trace(run, error))
			return -1;
	}
	if (!hogs_are_alive(&run->hogs))
		audit_doubt(run->audit, "hogs", "A hog was killed before the end.");
	/* The first answer may be to a question from before the end. */
	if (take_answer(run, SSM_NEVER, error))
		return -1;
	ask(run);
	return take_answer(run, SSM_NEVER, error);
}

int observe(struct observation *observation, struct audit *audit, struct error *error)
{
	struct run run CLEANUP(run_release) = { .audit = audit };
	struct error trouble;

	if (begin(&run, observation, error))
		return -1;
	if (keep_reading(&run, observation, &trouble))
		audit_doubt(audit, "trace", "The run ended early: %s.", trouble.message);
	observation->lasted_ns = run.read_ns - audit->start_ns;
	return 0;
}

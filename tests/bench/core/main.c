// SPDX-License-Identifier: GPL-2.0-only
/*
 * The slot-shifting core on this machine. Prints lines of a name and numbers.
 *
 *   core steps CORES SLOTS          runs the tasks and jobs on standard input
 *   core intervals COUNT WORKLOAD   runs a cycle of that many intervals, beside the textbook
 *   core admit COUNT [windows]      admits a task beside that many others
 *   core unrelated COUNT PERCENT    tests one beside that many with unrelated periods, at that load
 *
 * callgrind counts the functions that are named counted_*.
 */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <valgrind/callgrind.h>

#include "ssm/core/ssm.h"
#include "textbook.h"

#define COUNTED __attribute__((__noinline__))
#define REPEATS 41

static struct ssm *ssm;
static u32 nr_cores;
static struct ssm_core *cores[SSM_MAX_CORES];
static u64 slot, until[SSM_MAX_CORES];
static struct ssm_task tasks[SSM_MAX_TASKS], *running[SSM_MAX_CORES];
static size_t nr_tasks, allocated, most_allocated;

void *ssm_alloc(size_t count, size_t size)
{
	void *memory = calloc(count ? count : 1, size);

	allocated += malloc_usable_size(memory);
	most_allocated = ssm_max(most_allocated, allocated);
	return memory;
}

void ssm_free(void *memory)
{
	allocated -= malloc_usable_size(memory);
	free(memory);
}

void ssm_breathe(void)
{
}

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void require(bool condition, const char *otherwise)
{
	if (!condition) {
		fprintf(stderr, "core: %s\n", otherwise);
		exit(1);
	}
}

/* Before the first slot this wraps round, so that slot 0 comes next. */
static u64 read_clock(void)
{
	return slot - 1;
}

static void cut_short(u32 core)
{
	until[core] = 0;
}

static void create(u32 count)
{
	u32 numbers[SSM_MAX_CORES];
	struct ssm_config config = { numbers, count, .clock = read_clock,
				     .turn_cut_short = cut_short };

	require(count <= SSM_MAX_CORES, "too many cores");
	for (u32 i = 0; i < count; i++)
		numbers[i] = i;
	require(ssm_create(&config, &ssm) == SSM_OK, "no schedule");
	for (nr_cores = 0; nr_cores < count; nr_cores++)
		cores[nr_cores] = ssm_core(ssm, nr_cores);
}

/* All that the SSM does for one slot: the manager's part and each core's. */
static COUNTED void counted_step(void)
{
	for (u32 i = 0; i < nr_cores; i++) {
		if (ssm_decide_by(cores[i]) <= slot)
			ssm_decide(cores[i]);
		if (slot >= until[i])
			running[i] = ssm_take(cores[i], slot, false, &until[i]);
	}
	slot++;
}

static COUNTED int counted_textbook_step(struct textbook *book)
{
	return textbook_step(book);
}

static enum ssm_result add(u32 period, struct ssm_job_spec job)
{
	struct ssm_request request = { &tasks[nr_tasks++], { period, 1, .jobs = &job } };
	struct ssm_answer answer;

	require(nr_tasks < SSM_MAX_TASKS, "too many tasks");
	return (period ? ssm_admit : ssm_submit)(ssm, &request, 1, false, &answer);
}

static void step_until(u64 end)
{
	while (slot < end) {
		long long before = now(), began = now();

		counted_step();
		printf(" %lld", now() - began - (began - before));
	}
}

/* Each line has the slot, the period or 0, the core, the budget and the deadline. */
static void run_steps(u32 count, u32 slots)
{
	char line[128];

	create(count);
	printf("step_ns");
	while (fgets(line, sizeof(line), stdin)) {
		char *rest = line;
		u32 numbers[5];

		for (size_t i = 0; i < 5; i++)
			numbers[i] = (u32)strtoul(rest, &rest, 10);
		step_until(numbers[0]);
		add(numbers[1], (struct ssm_job_spec){ numbers[2], 0, numbers[4], numbers[3] });
	}
	step_until(slots);
	puts("");
}

static void admit_all(const struct ssm_demand *demands, size_t count)
{
	struct ssm_request *requests = calloc(count, sizeof(*requests));
	struct ssm_job_spec *jobs = calloc(count, sizeof(*jobs));
	struct ssm_answer answer;

	create(1);
	for (nr_tasks = 0; nr_tasks < count; nr_tasks++) {
		const struct ssm_demand *demand = &demands[nr_tasks];

		jobs[nr_tasks] = (struct ssm_job_spec){ 0, demand->offset, demand->deadline,
							demand->budget };
		requests[nr_tasks] =
			(struct ssm_request){ &tasks[nr_tasks],
					      { demand->period, 1, .jobs = &jobs[nr_tasks] } };
	}
	require(ssm_admit(ssm, requests, count, false, &answer) == SSM_OK, "the set is refused");
	free(requests);
	free(jobs);
}

/*
 * Each job has an interval of its own. They are released "at_once" or "in_turn". With "borrowing"
 * they are too, but the last fills every gap before it, and so borrows from all other intervals.
 */
static void run_intervals(u32 count, const char *workload)
{
	bool windows = strcmp(workload, "at_once") != 0;
	static struct ssm_demand demands[SSM_MAX_TASKS];
	struct textbook *book;

	for (u32 i = 0; i < count; i++)
		demands[i] = (struct ssm_demand){ 2 * count, windows ? 2 * i : 0,
						  windows ? 2 : 2 * (i + 1), .budget = 1 };
	if (!strcmp(workload, "borrowing"))
		demands[count - 1] =
			(struct ssm_demand){ 2 * count, 0, 2 * count, .budget = count + 1 };
	admit_all(demands, count);
	book = textbook_create(demands, count);
	require(textbook_intervals(book) == count, "the table has other intervals");
	while (slot < 2ULL * count) {
		int expected = counted_textbook_step(book);

		CALLGRIND_DUMP_STATS_AT("textbook");
		counted_step();
		CALLGRIND_DUMP_STATS_AT("ssm");
		require(running[0] == (expected < 0 ? NULL : &tasks[expected]),
			"the two schedules differ");
	}
	textbook_destroy(book);
}

/* All on one core, which is half full. With @windows, utilisation does not decide. */
static void run_admission(u32 count, bool windows)
{
	static struct ssm_demand demands[SSM_MAX_TASKS];

	srand48(1);
	for (u32 i = 0; i < count; i++) {
		u32 period = (2 * count) << (i % 3), offset = (u32)lrand48() % (period / 2);

		demands[i] = (struct ssm_demand){ period, windows ? offset : 0,
						  windows ? period / 2 : period,
						  .budget = 1 + (i % 3 > 0) };
	}
	admit_all(demands, count);
	most_allocated = allocated;
	printf("admit_ns");
	for (int i = 0; i < REPEATS; i++) {
		long long began;

		for (u32 passing = 0; passing < count / 5; passing++)
			counted_step();
		began = now();
		require(add(2 * count, (struct ssm_job_spec){ 0, 0, 2 * count, 1 }) == SSM_OK,
			"the task is refused");
		printf(" %lld", now() - began);
		ssm_remove(ssm, &tasks[--nr_tasks]);
	}
	printf("\npeak_bytes %zu\n", most_allocated);
}

static COUNTED enum ssm_result counted_check(const struct ssm_demand *demands, size_t count)
{
	struct ssm_refusal refusal;

	return ssm_check(demands, count, count - 1, &refusal);
}

/* From 100 us to 100 ms, spread over the orders of magnitude. The first two are fixed windows. */
static void draw_unrelated(struct ssm_demand *demands, u32 count, u32 percent)
{
	double load = 0.1;

	demands[0] = (struct ssm_demand){ 1000, 0, 50, .budget = 50 };
	demands[1] = (struct ssm_demand){ 1000, 500, 50, .budget = 50 };
	for (u32 i = 2; i < count; i++) {
		u32 least = 100U << lrand48() % 9, period = least + (u32)lrand48() % (least * 3);
		u32 budget =
			(u32)ssm_max(1, (u64)((percent / 100.0 - load) / (count - i) * period));

		demands[i] = (struct ssm_demand){ period, i % 4 == 1 ? period / 8 : 0,
						  period * (u32)(70 + lrand48() % 17) / 100, budget,
						  .on_event = i % 4 == 2 };
		load += (double)budget / period;
	}
}

static void run_unrelated(u32 count, u32 percent)
{
	static struct ssm_demand demands[SSM_MAX_TASKS];

	require(count >= 2 && percent >= 20, "wrong usage");
	srand48(1);
	printf("check_ns");
	for (int i = 0; i < REPEATS; i++) {
		long long began;

		draw_unrelated(demands, count + 1, percent);
		began = now();
		require(counted_check(demands, count + 1) == SSM_OK, "the task is refused");
		printf(" %lld", now() - began);
		CALLGRIND_DUMP_STATS_AT("check");
	}
	puts("");
}

int main(int argc, char **argv)
{
	u32 first = argc > 2 ? (u32)strtoul(argv[2], NULL, 10) : 0;

	require(first && first < SSM_MAX_TASKS - 1, "wrong usage");
	if (!strcmp(argv[1], "steps") && argc == 4)
		run_steps(first, (u32)strtoul(argv[3], NULL, 10));
	else if (!strcmp(argv[1], "intervals") && argc == 4)
		run_intervals(first, argv[3]);
	else if (!strcmp(argv[1], "unrelated") && argc == 4)
		run_unrelated(first, (u32)strtoul(argv[3], NULL, 10));
	else
		run_admission(first, argc == 4);
	return 0;
}

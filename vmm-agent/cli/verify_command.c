// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm verify`: its options, and its report as text. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "api/client.h"
#include "base/clock.h"
#include "cli/output.h"
#include "doctor/doctor.h"
#include "verify/html.h"
#include "verify/report.h"

#define USUAL_LENGTH_NS (10 * NS_PER_SECOND)
#define LONGEST_NS (NS_PER_SECOND * 86400 * 366)

/* What only the page shows. Both are taken beforehand, since the doctor interrupts every CPU. */
struct page {
	const char *path;
	int fd;
	json_object *dump, *examination;
};

/* Leaves @ns alone if the option is not given. */
static int read_time(const struct arguments *arguments, const char *key, enum duration_kind kind,
		     u64 *ns, struct error *error)
{
	const char *text = json_string(arguments->params, key);
	struct duration time;

	if (!json_has(arguments->params, key))
		return 0;
	if (duration_parse(text, kind, &time, error))
		return -1;
	if (!time.amount || time.in_slots || time.amount > LONGEST_NS)
		return invalid(error, "'%.80s' is not a time above 0 and up to 366d", text);
	*ns = time.amount;
	return 0;
}

static void print_sentences(const char *indent, json_object *sentences)
{
	json_object *sentence;

	json_for_each(sentence, sentences)
		print_line("%s%s", indent, json_object_get_string(sentence));
}

static u64 limit_at(json_object *buckets, size_t index)
{
	if (index == json_length(buckets))
		return SSM_NEVER;
	return (u64)json_int(json_object_array_get_idx(buckets, index), "up_to_ns");
}

static void add_count(struct grid *grid, json_object *buckets, size_t *index, u64 limit_ns)
{
	if (limit_at(buckets, *index) != limit_ns)
		grid_cell(grid, "-");
	else
		grid_cell(grid, "%lld",
			  (long long)json_int(json_object_array_get_idx(buckets, (*index)++),
					      "count"));
}

static void print_histograms(json_object *starts, json_object *responses)
{
	struct grid grid =
		grid_start((const char *const[]){ "  UP TO", "STARTS", "RESPONSES", NULL });
	size_t start = 0, response = 0;

	while (start < json_length(starts) || response < json_length(responses)) {
		u64 limit_ns = ssm_min(limit_at(starts, start), limit_at(responses, response));

		grid_cell(&grid, "  %s", time_text(limit_ns).text);
		add_count(&grid, starts, &start, limit_ns);
		add_count(&grid, responses, &response, limit_ns);
	}
	grid_finish(&grid);
}

static void print_task(json_object *task)
{
	json_object *starts = json_get(task, "starts"), *responses = json_get(task, "responses");
	json_object *policy;

	putchar('\n');
	json_for_each(policy, json_get(task, "policies"))
		print_line("%s: %s", policy_index ? "  and then" : json_string(task, "name"),
			   json_object_get_string(policy));
	if (!json_length(json_get(task, "policies")))
		print_line("%s:", json_string(task, "name"));
	print_sentences("  ", json_get(task, "notes"));
	if (json_length(starts) || json_length(responses))
		print_histograms(starts, responses);
}

static void print_table(json_object *tasks)
{
	struct grid grid = grid_start(report_columns);
	json_object *task;

	json_for_each(task, tasks) {
		grid_cell(&grid, "%s", json_string(task, "name"));
		for (size_t column = 1; report_columns[column]; column++)
			grid_cell(&grid, "%s", report_cell(task, column).text);
	}
	putchar('\n');
	grid_finish(&grid);
}

static void print_report(json_object *report)
{
	json_object *tasks = json_get(report, "tasks"), *task;

	print_line("%s", json_string(report, "summary"));
	print_sentences("", json_get(report, "doubts"));
	print_sentences("", json_get(report, "notes"));
	if (!json_length(tasks))
		return;
	print_table(tasks);
	json_for_each(task, tasks)
		print_task(task);
	putchar('\n');
	print_sentences("", json_get(report, "method"));
}

static void page_release(struct page *page)
{
	close_fd(&page->fd);
	json_release(&page->dump);
	json_release(&page->examination);
}

/* A wrong path should show now, and not after a day. An earlier report stays until the end. */
static int page_prepare(struct page *page, struct error *error)
{
	page->examination = json_object_new_object();
	if (api_call("dump", NULL, &page->dump, error) ||
	    doctor_examine(&(struct cpus){ 0 }, page->examination, error))
		return -1;
	page->fd = open(page->path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
	return page->fd < 0 ? failed_by(error, errno, "cannot write '%s'", page->path) : 0;
}

/* The timetable's picture can only go to standard output, so the file takes its place. */
static int page_write(const struct page *page, json_object *report, struct error *error)
{
	int output CLEANUP(close_fd) = dup(STDOUT_FILENO);
	int cause = 0;

	/* A pipe has nothing to cut off. */
	if ((ftruncate(page->fd, 0) && errno != EINVAL) || dup2(page->fd, STDOUT_FILENO) < 0)
		return failed_by(error, errno, "cannot write '%s'", page->path);
	html_print(report, page->dump, page->examination);
	if (fflush(stdout) || ferror(stdout))
		cause = errno ?: EIO;
	clearerr(stdout);
	dup2(output, STDOUT_FILENO);
	return cause ? failed_by(error, cause, "cannot write '%s'", page->path) : 0;
}

/* The page comes first, since a terminal may be gone after a long run. */
static bool deliver(const struct arguments *arguments, const struct page *page, json_object *report)
{
	struct error trouble;
	bool has_trouble = page->path && page_write(page, report, &trouble);

	if (arguments->json)
		puts(json_pretty(report));
	else
		print_report(report);
	if (fflush(stdout) || ferror(stdout))
		has_trouble = failed_by(&trouble, errno, "cannot write the output");
	/* Not as the command's error, which --json would print as a second document. */
	if (has_trouble)
		fprintf(stderr, "tt-vm: %s\n", trouble.message);
	return !has_trouble;
}

int command_verify(const struct arguments *arguments, struct error *error)
{
	struct observation observation = { .with_hogs = json_flag(arguments->params, "hogs") };
	json_object *status AUTO_JSON = NULL, *report AUTO_JSON = NULL;
	struct page page CLEANUP(page_release) = { .fd = -1 };
	struct audit *audit CLEANUP(audit_release) = NULL;
	u64 length_ns = USUAL_LENGTH_NS, tolerance_ns = 0;

	if (read_time(arguments, "length", LONG_DURATION, &length_ns, error))
		return located(error, "--for");
	if (read_time(arguments, "tolerance", ANY_DURATION, &tolerance_ns, error))
		return located(error, "--tolerance");
	if (api_call("status", NULL, &status, error) || leave_tt_cores(status, error))
		return -1;
	if (geteuid())
		return failed(error, "only root may read Linux's trace; run this as root");
	if (json_has(arguments->params, "html"))
		page.path = json_string(arguments->params, "html");
	if (page.path && page_prepare(&page, error))
		return -1;
	if (isatty(STDERR_FILENO))
		fprintf(stderr, "Watching for %s. Ctrl-C ends it sooner.\n",
			time_text(length_ns).text);
	audit = audit_create(length_ns, tolerance_ns);
	if (observe(&observation, audit, error))
		return -1;
	report = report_make(&observation, audit);
	if (deliver(arguments, &page, report) && audit_verdict(audit) == VERDICT_KEPT)
		return 0;
	error_set(error, audit_verdict(audit) == VERDICT_BROKEN ? STATUS_BROKEN : STATUS_FAILED,
		  "%s", "");
	return -1;
}

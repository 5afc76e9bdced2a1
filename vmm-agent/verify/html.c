// SPDX-License-Identifier: GPL-2.0-only
#include "verify/html.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "picture/picture.h"
#include "verify/plots.h"
#include "verify/report.h"

/* The picture of a timetable leaves longer periods out. */
#define LONGEST_DRAWN_PERIOD_NS NS_PER_SECOND

static const char style[] =
	"body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 1040px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }\n"
	"h1 { font-size: 1.5em; margin: 0 } h2 { margin: 1.6em 0 .4em; border-bottom: 1px solid #ccc } h3 { margin: 1.2em 0 .2em }\n"
	"header { border-left: 10px solid; padding: .8em 1.2em; print-color-adjust: exact } header p { margin: .4em 0 0 }\n"
	"header.kept { border-color: #00795a; background: #e7f5ef } header.broken { border-color: #b3261e; background: #fcebea } header.unjudged { border-color: #9a6700; background: #fff6dd }\n"
	"table { border-collapse: collapse; margin: 1em 0 } th, td { text-align: left; vertical-align: top; padding: .25em 1.2em .25em 0; border-bottom: 1px solid #e4e4e4 }\n"
	"th, .figures td + td, .findings td:not(:last-child) { white-space: nowrap } .figures { width: 100% } .figures :is(th, td):nth-child(n+3) { text-align: right } .figures td:first-child { min-width: 8em }\n"
	".wide { overflow-x: auto } .wide svg { max-width: 100%; min-width: 640px; height: auto }\n"
	"tr.broken, tr.problem { color: #b3261e; font-weight: bold } tr.unjudged, tr.warning { color: #805600 }\n"
	".plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(290px, 1fr)); gap: 1em } figure { margin: 0 } figcaption, .aside { color: #555; font-size: .9em } article { break-inside: avoid }\n"
	".plot { font-size: 11px; fill: #444 } .plot text { stroke: white; stroke-width: 3; paint-order: stroke } .bar { fill: #0072b2 } .bad { fill: #d55e00 } .rule { stroke: #ddd } .axis { stroke: #888 } .limit { stroke: #1a1a1a; stroke-dasharray: 4 3 }\n";

/* All text goes through here, since any of it may hold a user's. */
static void print_element(const char *tag, const char *text)
{
	char *printable AUTO_FREE = text_printable(text);

	printf("<%s>", tag);
	for (const char *next = printable; *next; next++) {
		if (strchr("<>&'\"", *next))
			printf("&#%d;", *next);
		else
			putchar(*next);
	}
	printf("</%s>\n", tag);
}

static void print_list(json_object *sentences)
{
	json_object *sentence;

	if (!json_length(sentences))
		return;
	puts("<ul>");
	json_for_each(sentence, sentences)
		print_element("li", json_object_get_string(sentence));
	puts("</ul>");
}

static void print_head(json_object *report)
{
	char *title AUTO_FREE = format_text("Timing report of %s, %s", json_string(report, "host"),
					    json_string(report, "began"));

	puts("<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>");
	puts("<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src 'unsafe-inline'\">");
	puts("<meta name='viewport' content='width=device-width, initial-scale=1'>");
	print_element("title", title);
	printf("<style>\n%s</style>\n</head>\n<body>\n", style);
	printf("<header class='%s'>\n", json_string(report, "verdict"));
	print_element("h1", json_string(report, "summary"));
	print_element("p", title);
	print_list(json_get(report, "doubts"));
	print_list(json_get(report, "notes"));
	puts("</header>");
}

static void print_figures(json_object *report)
{
	json_object *task;

	puts("<div class='wide'><table class='figures'>\n<tr>");
	for (size_t column = 0; report_columns[column]; column++)
		print_element("th", report_columns[column]);
	puts("</tr>");
	json_for_each(task, json_get(report, "tasks")) {
		printf("<tr class='%s'>", json_string(task, "verdict"));
		print_element("td", json_string(task, "name"));
		for (size_t column = 1; report_columns[column]; column++)
			print_element("td", report_cell(task, column).text);
		puts("</tr>");
	}
	puts("</table></div>");
	puts("<p class='aside'>A task is promised its budget of CPU time in every period. One that sleeps or finishes early receives less, and is not short. A start is the wait for its first turn. A response lasts from the opening of its window, or from its wake-up if it is event-triggered, until it has finished. The figures come from Linux's own trace of the scheduler, and from none of tt-vm's counters.</p>");
	print_list(json_get(report, "method"));
}

static void print_histogram(json_object *buckets, u64 deadline_ns, const char *caption)
{
	if (!json_length(buckets))
		return;
	printf("<figure><figcaption>%s</figcaption>\n", caption);
	plot_histogram(buckets, deadline_ns);
	puts("</figure>");
}

static void print_plots(json_object *report)
{
	json_object *task;

	puts("<h2>Plots</h2>");
	puts("<p class='aside'>Orange marks responses after the deadline, and times in which a period fell short.</p>");
	json_for_each(task, json_get(report, "tasks")) {
		puts("<article>");
		print_element("h3", json_string(task, "name"));
		print_list(json_get(task, "notes"));
		puts("<div class='plots'>");
		print_histogram(json_get(task, "starts"), 0, "How many starts took how long");
		print_histogram(json_get(task, "responses"), (u64)json_int(task, "deadline_ns"),
				"How many responses took how long");
		if (json_length(json_get(task, "over_time"))) {
			puts("<figure><figcaption>The worst response in the course of the run</figcaption>");
			plot_over_time(task, (u64)json_int(report, "asked_ns"));
			puts("</figure>");
		}
		puts("</div></article>");
	}
}

static void print_policies(json_object *report)
{
	json_object *task, *policy;

	puts("<h2>Policies</h2>\n<table><tr><th>Task</th><th>Promise</th></tr>");
	json_for_each(task, json_get(report, "tasks")) {
		json_for_each(policy, json_get(task, "policies")) {
			puts("<tr>");
			print_element("td", policy_index ? "and then" : json_string(task, "name"));
			print_element("td", json_object_get_string(policy));
			puts("</tr>");
		}
	}
	puts("</table>");
}

static int draw_timetable(json_object *dump, struct error *error)
{
	struct workload workload CLEANUP(workload_release) = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct picture picture CLEANUP(picture_release) = { 0 };
	const struct task *slowest;
	struct span span = { 0 };

	if (workload_read(dump, &default_platform, &workload, NULL, error))
		return -1;
	slowest = slowest_task(&workload, LONGEST_DRAWN_PERIOD_NS / workload.platform.slot_ns);
	span.nr_slots = slowest ? 2 * slowest->period : FEW_SLOTS;
	if (simulate(&workload, span, &simulation, error))
		return -1;
	picture_init(&picture, &simulation, workload.platform.slot_ns);
	picture.scaled = true;
	puts("<div class='wide'>");
	picture_print_svg(&picture);
	puts("</div>");
	return 0;
}

static void print_timetable(json_object *dump)
{
	struct error error;

	puts("<h2>Timetable</h2>");
	puts("<p class='aside'>The plan as the run began, if every time-triggered task used its whole budget and no event came.</p>");
	if (draw_timetable(dump, &error))
		print_element("p", error.message);
}

static void print_facts(const char *heading, json_object *facts)
{
	print_element("h2", heading);
	puts("<table>");
	json_object_object_foreach(facts, key, value)
	{
		char *label AUTO_FREE = copy_text(key);

		*label = (char)toupper(*label);
		for (char *gap; (gap = strchr(label, '_'));)
			*gap = ' ';
		puts("<tr>");
		print_element("th", label);
		print_element("td", json_object_get_string(value));
		puts("</tr>");
	}
	puts("</table>");
}

static void print_findings(json_object *examination)
{
	static const char *const levels[] = { "problem", "warning", "ok" };
	json_object *finding;

	puts("<h2>The doctor's findings</h2>\n<table class='findings'>");
	for (size_t i = 0; i < ARRAY_SIZE(levels); i++) {
		json_for_each(finding, json_get(examination, "findings")) {
			if (strcmp(json_string(finding, "level"), levels[i]) != 0)
				continue;
			printf("<tr class='%s'>", levels[i]);
			print_element("td", levels[i]);
			print_element("td", json_string(finding, "check"));
			print_element("td", json_string(finding, "message"));
			puts("</tr>");
		}
	}
	puts("</table>");
}

void html_print(json_object *report, json_object *dump, json_object *examination)
{
	print_head(report);
	print_figures(report);
	print_plots(report);
	print_policies(report);
	print_timetable(dump);
	print_facts("tt-vm", json_get(report, "schedule"));
	print_facts("Kernel", json_get(report, "kernel"));
	print_facts("Hardware", json_get(report, "hardware"));
	print_findings(examination);
	puts("</body>\n</html>");
}

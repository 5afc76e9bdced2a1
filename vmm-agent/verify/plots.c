// SPDX-License-Identifier: GPL-2.0-only
#include "verify/plots.h"

#include <stdio.h>

#include "verify/report.h"

#define WIDTH 320
#define HEIGHT 170
#define LEFT 50
#define RIGHT (WIDTH - 28)
#define TOP 18
#define BOTTOM (HEIGHT - 22)
#define BUCKETS_PER_DECADE 10
#define LEAST_HEIGHT 2
#define MOST_LABELS 5

static void begin_plot(const char *label)
{
	printf("<svg class='plot' viewBox='0 0 %d %d' role='img' aria-label='%s'>\n", WIDTH, HEIGHT,
	       label);
}

static void print_level(double y, const char *label)
{
	printf("<path class='rule' d='M%d %.1fH%d'/><text x='%d' y='%.1f' text-anchor='end'>%s</text>\n",
	       LEFT, y, RIGHT, LEFT - 5, y + 4, label);
}

static void print_mark(double x, const char *label)
{
	printf("<path class='axis' d='M%.1f %dv4'/><text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n",
	       x, BOTTOM, x, BOTTOM + 16, label);
}

/* Leaves the bar's title open. */
static void begin_bar(bool is_bad, double x, double width, double height)
{
	height = height > LEAST_HEIGHT ? height : LEAST_HEIGHT;
	printf("<rect class='%s' x='%.1f' y='%.1f' width='%.1f' height='%.1f'><title>",
	       is_bad ? "bad" : "bar", x, BOTTOM - height, width, height);
}

/* 1 for a count of 1, and 1 more for each power of ten. Near enough to a logarithm to draw. */
static double decades_of(u64 count)
{
	int doublings = 63 - __builtin_clzll(count);
	double rest = (double)count / (double)(1ULL << doublings);

	return 1 + 0.30103 * (doublings + (rest - 1) * (1 + 0.34 * (2 - rest)));
}

static u32 bucket_in(json_object *entry)
{
	return bucket_of((u64)json_int(entry, "up_to_ns"));
}

/* Both axes are logarithmic, so that one slow period among millions can be seen. */
void plot_histogram(json_object *buckets, u64 deadline_ns)
{
	static const char *const powers[] = { "1",  "10",  "100",  "1k", "10k", "100k",
					      "1M", "10M", "100M", "1G", "10G" };
	u32 first = deadline_ns ? bucket_of(deadline_ns) : NR_BUCKETS, last = first % NR_BUCKETS;
	u32 levels = 2, label_step;
	double step, rise;
	json_object *entry;

	json_for_each(entry, buckets) {
		first = (u32)ssm_min(first, bucket_in(entry));
		last = (u32)ssm_max(last, bucket_in(entry));
		levels = (u32)ssm_max(levels,
				      (u32)(decades_of((u64)json_int(entry, "count")) + 0.99));
	}
	/* From the limit of one decade to that of another. A bar lies before its own limit. */
	first = first ? (first - 1) / BUCKETS_PER_DECADE * BUCKETS_PER_DECADE : 0;
	last = (u32)ssm_round_up(ssm_max(last, first + 1), BUCKETS_PER_DECADE);
	step = (double)(RIGHT - LEFT) / (last - first + 1);
	rise = (double)(BOTTOM - TOP) / levels;
	label_step = ((last - first) / BUCKETS_PER_DECADE / MOST_LABELS + 1) * BUCKETS_PER_DECADE;

	begin_plot("histogram");
	for (u32 level = 1; level <= ssm_min(levels, ARRAY_SIZE(powers)); level++)
		print_level(BOTTOM - level * rise, powers[level - 1]);
	print_level(BOTTOM, "");
	for (u32 bucket = first; bucket <= last; bucket += label_step)
		print_mark(LEFT + (bucket - first + 1) * step,
			   bucket < NR_BUCKETS - 1 ? time_text(bucket_limit_ns(bucket)).text :
						     "more");
	json_for_each(entry, buckets) {
		begin_bar(deadline_ns && bucket_in(entry) > bucket_of(deadline_ns),
			  LEFT + (bucket_in(entry) - first) * step, step * 0.9,
			  decades_of((u64)json_int(entry, "count")) * rise);
		printf("%lld up to %s</title></rect>\n", (long long)json_int(entry, "count"),
		       time_text((u64)json_int(entry, "up_to_ns")).text);
	}
	if (deadline_ns) {
		double x = LEFT + (bucket_of(deadline_ns) - first + 1) * step;

		printf("<path class='limit' d='M%.1f %dV%d'/><text x='%.1f' y='%d' text-anchor='middle'>deadline</text>\n",
		       x, BOTTOM, TOP - 4, x, TOP - 7);
	}
	puts("</svg>");
}

void plot_over_time(json_object *task, u64 length_ns)
{
	u64 deadline_ns = (u64)json_int(task, "deadline_ns");
	u64 top_ns = ssm_max(ssm_max(deadline_ns, (u64)json_int(task, "worst_response_ns")), 1);
	double rise = (double)(BOTTOM - TOP) / (double)top_ns;
	double width = (double)(RIGHT - LEFT) *
		       (double)ssm_max(length_ns / NR_STRETCHES, ROUND_NS) /
		       (double)ssm_max(length_ns, ROUND_NS);
	double deadline_y = BOTTOM - (double)deadline_ns * rise;
	json_object *entry;

	begin_plot("the worst response over time");
	print_level(TOP, rounded_time(top_ns).text);
	print_level((TOP + BOTTOM) / 2.0, rounded_time(top_ns / 2).text);
	print_level(BOTTOM, "0");
	for (u64 half = 0; half <= 2; half++)
		print_mark(LEFT + (RIGHT - LEFT) * (double)half / 2,
			   half ? rounded_time(length_ns * half / 2).text : "0");
	json_for_each(entry, json_get(task, "over_time")) {
		u64 worst_ns = (u64)json_int(entry, "worst_response_ns");
		long long nr_short = json_int(entry, "short_periods");
		double end = LEFT + (RIGHT - LEFT) * (double)json_int(entry, "until_ns") /
					    (double)length_ns;
		double start = end - width > LEFT ? end - width : LEFT;

		/* A period that got nothing has no response, and must not look like a good one. */
		begin_bar(nr_short, start, (end - start) * 0.9,
			  (double)(nr_short ? ssm_max(worst_ns, deadline_ns) : worst_ns) * rise);
		printf("worst response %s, %lld short</title></rect>\n",
		       rounded_time(worst_ns).text, nr_short);
	}
	printf("<path class='limit' d='M%d %.1fH%d'/><text x='%d' y='%.1f' text-anchor='end'>deadline</text>\n",
	       LEFT, deadline_y, RIGHT, RIGHT, deadline_y - 4);
	puts("</svg>");
}

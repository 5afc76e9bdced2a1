// SPDX-License-Identifier: GPL-2.0-only
/* An excerpt as SVG: a row for each task's turns, each thread and each interrupt. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "flight/flight.h"
#include "picture/picture.h"

#define LEFT 260
#define TOP 44
#define WIDTH 900
#define ROW 20
#define MARKS 5
#define LONGEST_LABEL 36

static const char *const colours[] = { [STRETCH_TURN] = "#56b4e9",
				       [STRETCH_THREAD] = "#009e73",
				       [STRETCH_HANDLER] = "#e69f00",
				       [STRETCH_LATE_TIMER] = "#d55e00" };

struct rows {
	size_t count;
	char **labels;
};

static size_t row_of(struct rows *rows, const struct stretch *stretch)
{
	char *label AUTO_FREE = stretch_text(stretch);

	for (size_t i = 0; i < rows->count; i++) {
		if (!strcmp(rows->labels[i], label))
			return i;
	}
	rows->labels = grow(rows->labels, rows->count, sizeof(*rows->labels));
	rows->labels[rows->count] = copy_text(label);
	return rows->count++;
}

static double x_of(const struct excerpt *excerpt, u64 time_ns)
{
	u64 within = ssm_min(ssm_max(time_ns, excerpt->start_ns), excerpt->end_ns);

	return LEFT + WIDTH * (double)(within - excerpt->start_ns) /
			      (double)ssm_max(excerpt->end_ns - excerpt->start_ns, 1);
}

static void print_stretch(const struct excerpt *excerpt, const struct stretch *stretch, size_t row)
{
	double x = x_of(excerpt, stretch->start_ns), width = x_of(excerpt, stretch->end_ns) - x;

	printf("<rect x='%.6g' y='%zu' width='%.6g' height='%d' fill='%s'><title>%s from %s</title></rect>\n",
	       x, TOP + row * ROW, width < 1 ? 1 : width, ROW - 4, colours[stretch->kind],
	       rounded_time_text(stretch->end_ns - stretch->start_ns).text,
	       flight_time_text(excerpt->flight, stretch->start_ns).text);
}

static void print_ruler(const struct excerpt *excerpt, size_t bottom)
{
	for (u64 i = 0; i <= MARKS; i++) {
		u64 time_ns = excerpt->start_ns + (excerpt->end_ns - excerpt->start_ns) / MARKS * i;

		printf("<path d='M%.6g %dV%zu' stroke='#ddd'/><text x='%.6g' y='%d' text-anchor='middle'>%s</text>\n",
		       x_of(excerpt, time_ns), TOP - 4, bottom, x_of(excerpt, time_ns), TOP - 8,
		       flight_time_text(excerpt->flight, time_ns).text);
	}
	if (excerpt->flight->has_trouble)
		printf("<path d='M%.6g %dV%zu' stroke='#d55e00' stroke-dasharray='4'/>\n",
		       x_of(excerpt, excerpt->flight->trouble_ns), TOP - 4, bottom);
}

void excerpt_print_svg(const struct excerpt *excerpt)
{
	struct rows rows = { 0 };

	for (enum stretch_kind kind = STRETCH_TURN; kind <= STRETCH_LATE_TIMER; kind++) {
		for (size_t i = 0; i < excerpt->count; i++) {
			if (excerpt->stretches[i].kind == kind)
				row_of(&rows, &excerpt->stretches[i]);
		}
	}
	printf("<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%zu' font-family='sans-serif' font-size='12'>\n",
	       LEFT + WIDTH + 40, TOP + rows.count * ROW + 8);
	printf("<rect width='100%%' height='100%%' fill='white'/><text x='8' y='16'>Core %u. Times count from %s.</text>\n",
	       excerpt->flight->core,
	       excerpt->flight->has_trouble ? "when the trouble was noticed" : "the end");
	print_ruler(excerpt, TOP + rows.count * ROW);
	for (size_t i = 0; i < excerpt->count; i++)
		print_stretch(excerpt, &excerpt->stretches[i],
			      row_of(&rows, &excerpt->stretches[i]));
	for (size_t i = 0; i < rows.count; i++) {
		printf("<text x='%d' y='%zu' text-anchor='end'>", LEFT - 8, TOP + i * ROW + 12);
		svg_print_escaped(rows.labels[i], LONGEST_LABEL);
		puts("</text>");
		free(rows.labels[i]);
	}
	free(rows.labels);
	puts("</svg>");
}

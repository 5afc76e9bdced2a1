// SPDX-License-Identifier: GPL-2.0-only
/* A picture as SVG: a band for each core, and under it a row of windows for each task. */
#include <libxml/entities.h>
#include <stdio.h>

#include "base/text.h"
#include "picture/picture.h"

#define LEFT 150
#define TOP 48
#define SLOT_WIDTH 12
#define ROW 18
#define LONGEST_NAME 18

/* Okabe and Ito's, which stay apart for the colour-blind. */
static const char *const colours[] = { "#56b4e9", "#e69f00", "#009e73", "#cc79a7",
				       "#f0e442", "#d55e00", "#0072b2" };

static const char *colour_of(u32 entry)
{
	return entry == SLOT_OTHER ? "#999" : colours[entry % ARRAY_SIZE(colours)];
}

static size_t x_of(size_t slot)
{
	return LEFT + slot * SLOT_WIDTH;
}

static void print_escaped(const char *text, size_t width)
{
	char *printable AUTO_FREE = text_printable(text);
	xmlChar *escaped;

	text_shorten(printable, width);
	escaped = xmlEncodeSpecialChars(NULL, (const xmlChar *)printable);
	fputs((const char *)escaped, stdout);
	xmlFree(escaped);
}

static void print_row_label(size_t y, const char *style, const char *label)
{
	printf("<text class='%s' x='%d' y='%zu'>", style, LEFT - 8, y + 12);
	print_escaped(label, LONGEST_NAME);
	puts("</text>");
}

static void print_turn(const struct picture *picture, u32 entry, size_t y, size_t first, size_t end)
{
	printf("<rect class='turn' x='%zu' y='%zu' width='%zu' height='%d' fill='%s'><title>",
	       x_of(first), y, (end - first) * SLOT_WIDTH, ROW - 2, colour_of(entry));
	print_escaped(entry == SLOT_OTHER ? "a thread that has no periodic task" :
					    picture->simulation->tasks[entry].task->name,
		      SIZE_MAX);
	printf("</title></rect>");
	if (entry != SLOT_OTHER)
		printf("<text class='letter' x='%zu' y='%zu'>%c</text>",
		       (x_of(first) + x_of(end)) / 2, y + 12,
		       picture->letters[entry] ?: SHARED_LETTER);
	putchar('\n');
}

/* With SLOT_IDLE for @only, every task's. */
static void print_turns(const struct picture *picture, const u32 *entries, u32 only, size_t y)
{
	size_t count = picture->simulation->span.nr_slots;

	if (only == SLOT_IDLE)
		printf("<rect x='%d' y='%zu' width='%zu' height='%d' fill='#eee'/>\n", LEFT, y,
		       count * SLOT_WIDTH, ROW - 2);
	for (size_t first = 0, end = 0; first < count; first = end) {
		while (end < count && entries[end] == entries[first])
			end++;
		if (entries[first] != SLOT_IDLE && (only == SLOT_IDLE || only == entries[first]))
			print_turn(picture, entries[first], y, first, end);
	}
}

static void print_windows(const struct picture *picture, size_t core, size_t task, size_t y)
{
	size_t count = picture->simulation->span.nr_slots;
	char *label AUTO_FREE = format_text("%c %s", picture->letters[task],
					    picture->simulation->tasks[task].task->name);

	print_row_label(y, "task", label);
	for (size_t first = 0, end = 1; first < count; first = end++) {
		if (picture_window(picture, task, core, first) == WINDOW_NONE)
			continue;
		while (end < count && picture_window(picture, task, core, end) == WINDOW_INSIDE)
			end++;
		printf("<rect class='window' x='%zu' y='%zu' width='%zu' height='%d' fill='%s'/>\n",
		       x_of(first), y, (end - first) * SLOT_WIDTH, ROW - 2, colour_of((u32)task));
	}
	print_turns(picture, picture->simulation->cores[core].timeline, (u32)task, y);
}

static void print_spare(const struct picture *picture, size_t core, size_t y)
{
	print_row_label(y, "task", "spare capacity");
	for (size_t slot = 0; slot < picture->simulation->span.nr_slots; slot++) {
		const struct ssm_interval *interval = picture_interval(picture, core, slot);

		if (interval)
			printf("<path d='M%zu %zuv%d' stroke='#555'/><text class='spare' x='%zu' y='%zu'>%d</text>\n",
			       x_of(slot), y, ROW - 2, x_of(slot) + 2, y + 12, interval->spare);
	}
}

static size_t rows_of(const struct picture *picture, size_t core)
{
	size_t rows = picture->ran ? 4 : 3;

	for (size_t task = 0; task < picture->simulation->nr_tasks; task++)
		rows += picture_has_row(picture, task, core);
	return rows;
}

static void print_core(const struct picture *picture, size_t core, size_t y)
{
	const struct simulated_core *simulated = &picture->simulation->cores[core];
	char *label AUTO_FREE =
		format_text("core %u%s", simulated->cpu, picture->ran ? ": planned" : "");

	print_row_label(y, "core", label);
	print_turns(picture, simulated->timeline, SLOT_IDLE, y);
	if (picture->ran) {
		y += ROW;
		print_row_label(y, "core", "ran");
		print_turns(picture, picture_ran(picture, core), SLOT_IDLE, y);
	}
	y += ROW;
	print_spare(picture, core, y);
	for (size_t task = 0; task < picture->simulation->nr_tasks; task++) {
		if (!picture_has_row(picture, task, core))
			continue;
		y += ROW;
		print_windows(picture, core, task, y);
	}
}

void picture_print_svg(const struct picture *picture)
{
	const struct simulation *simulation = picture->simulation;
	size_t width = ssm_max(x_of(simulation->span.nr_slots) + 20, 760), height = TOP, y = TOP;

	for (size_t core = 0; core < simulation->nr_cores; core++)
		height += rows_of(picture, core) * ROW;
	printf("<svg xmlns='http://www.w3.org/2000/svg' width='%zu' height='%zu' viewBox='0 0 %zu %zu' font-family='sans-serif' font-size='11'>\n",
	       width, height, width, height);
	puts("<style>.core, .task { text-anchor: end } .core { font-weight: bold } .letter { text-anchor: middle; pointer-events: none } .spare { font-size: 9px } .turn { stroke: white } .window { fill-opacity: .2; stroke: #888; stroke-width: .5 }</style>");
	puts("<rect width='100%' height='100%' fill='white'/>");
	printf("<text x='8' y='16'>Slots of %s. A pale box is a job's window, a solid one its slots.%s</text>\n",
	       time_text(picture->slot_ns).text,
	       picture->ran ? " Dark grey is a thread that has no periodic task." : "");
	for (size_t slot = 0; slot < simulation->span.nr_slots; slot += SLOTS_PER_MARK)
		printf("<path d='M%zu %dV%zu' stroke='#ddd'/><text x='%zu' y='%d'>%llu</text>\n",
		       x_of(slot), TOP - 16, height - ROW, x_of(slot) + 2, TOP - 6,
		       simulation->span.first + slot);
	for (size_t core = 0; core < simulation->nr_cores; y += rows_of(picture, core++) * ROW)
		print_core(picture, core, y);
	puts("</svg>");
}

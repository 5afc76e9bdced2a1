// SPDX-License-Identifier: GPL-2.0-only
/* A picture as SVG: a band for each core, and under it a row of windows for each task. */
#include <libxml/entities.h>
#include <stdio.h>

#include "base/text.h"
#include "picture/picture.h"

#define LEFT 150
#define TOP 48
#define SLOT_WIDTH 12
#define SCALED_WIDTH 1000
/* In pixels. A narrower box is widened to the first, and has no edge below the second. */
#define LEAST_WIDTH 1.0
#define EDGED_WIDTH 4
#define LETTER_WIDTH 10
#define ROW 18
#define LONGEST_NAME 18

/* Okabe and Ito's, which stay apart for the colour-blind. */
static const char *const colours[] = { "#56b4e9", "#e69f00", "#009e73", "#cc79a7",
				       "#f0e442", "#d55e00", "#0072b2" };

static const char *colour_of(u32 owner)
{
	return owner == OWNER_OTHER ? "#bbb" : colours[owner % ARRAY_SIZE(colours)];
}

static double slot_width(const struct picture *picture)
{
	return picture->scaled ? (double)SCALED_WIDTH / picture->simulation->span.nr_slots :
				 SLOT_WIDTH;
}

static double x_of(const struct picture *picture, u64 slot)
{
	return LEFT + (double)slot * slot_width(picture);
}

static double width_of(const struct picture *picture, u64 start, u64 end)
{
	double width = (double)(end - start) * slot_width(picture);

	return width > LEAST_WIDTH ? width : LEAST_WIDTH;
}

/* Leaves the element open. */
static void start_box(const struct picture *picture, const char *style, u32 owner, size_t y,
		      u64 start, u64 end)
{
	double width = width_of(picture, start, end);

	printf("<rect class='%s%s' x='%.7g' y='%zu' width='%.6g' height='%d' fill='%s'", style,
	       width < EDGED_WIDTH ? " thin" : "", x_of(picture, start), y, width, ROW - 2,
	       colour_of(owner));
}

void svg_print_escaped(const char *text, size_t width)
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
	svg_print_escaped(label, LONGEST_NAME);
	puts("</text>");
}

static void print_turn(const struct picture *picture, u32 owner, size_t y, u32 start, u32 end)
{
	start_box(picture, "turn", owner, y, start, end);
	fputs("><title>", stdout);
	svg_print_escaped(owner == OWNER_OTHER ? "a thread that has no periodic task" :
						 picture->simulation->tasks[owner].task->name,
			  SIZE_MAX);
	printf(": %s from %s</title></rect>", time_text((end - start) * picture->slot_ns).text,
	       picture_time(picture, start).text);
	if (owner != OWNER_OTHER && width_of(picture, start, end) >= LETTER_WIDTH)
		printf("<text class='letter' x='%.7g' y='%zu'>%c</text>",
		       (x_of(picture, start) + x_of(picture, end)) / 2, y + 12,
		       picture->letters[owner] ?: SHARED_LETTER);
	putchar('\n');
}

/* From the back to the front, so that nothing covers a task's short turn. */
enum layer { OTHER_THREADS, TRUE_TO_SCALE, WIDENED };

static void print_layer(const struct picture *picture, const struct track *track, u32 only,
			enum layer layer, size_t y)
{
	size_t nr_tasks = picture->simulation->nr_tasks;
	/* For each owner. Leaving out what is painted already keeps the image small. */
	double *painted_to AUTO_FREE = allocate(nr_tasks + 1, sizeof(*painted_to));

	for (size_t i = 0; i < track->count; i++) {
		u32 start = turn_start(track, i), end = track->turns[i].end;
		u32 owner = track->turns[i].owner;
		double width = width_of(picture, start, end);
		double *painted = &painted_to[ssm_min(owner, nr_tasks)];
		enum layer its = width > LEAST_WIDTH ? TRUE_TO_SCALE : WIDENED;

		if (owner == OWNER_IDLE || (only != OWNER_IDLE && only != owner) ||
		    layer != (owner == OWNER_OTHER ? OTHER_THREADS : its) ||
		    x_of(picture, end) < *painted)
			continue;
		print_turn(picture, owner, y, start, end);
		*painted = x_of(picture, start) + width;
	}
}

/* With OWNER_IDLE for @only, every owner's. */
static void print_turns(const struct picture *picture, const struct track *track, u32 only,
			size_t y)
{
	if (only == OWNER_IDLE)
		printf("<rect x='%d' y='%zu' width='%.6g' height='%d' fill='#eee'/>\n", LEFT, y,
		       width_of(picture, 0, picture->simulation->span.nr_slots), ROW - 2);
	for (enum layer layer = OTHER_THREADS; layer <= WIDENED; layer++)
		print_layer(picture, track, only, layer, y);
}

static void print_windows(const struct picture *picture, size_t core, size_t task, size_t y)
{
	char *label AUTO_FREE = format_text("%c %s", picture->letters[task],
					    picture->simulation->tasks[task].task->name);
	u64 slots_per_pixel = (u64)(LEAST_WIDTH / slot_width(picture));
	struct window window;

	print_row_label(y, "task", label);
	for (u64 slot = 0; picture_next_window(picture, task, core, slot, &window);) {
		u64 start = window.start > (s64)slot ? (u64)window.start : slot;

		start_box(picture, "window", (u32)task, y, start, (u64)window.end);
		puts("/>");
		slot = ssm_max((u64)window.end, start + slots_per_pixel);
	}
	print_turns(picture, &picture->simulation->cores[core].track, (u32)task, y);
}

static void print_spare(const struct picture *picture, size_t core, size_t y)
{
	print_row_label(y, "task", "spare slots");
	for (u32 slot = 0; slot < picture->simulation->span.nr_slots; slot++) {
		const struct ssm_interval *interval = picture_interval(picture, core, slot);
		double x = x_of(picture, slot);

		if (interval)
			printf("<path d='M%g %zuv%d' stroke='#555'/><text class='spare' x='%g' y='%zu'>%d</text>\n",
			       x, y, ROW - 2, x + 2, y + 12, interval->spare);
	}
}

static size_t rows_of(const struct picture *picture, size_t core)
{
	size_t rows = 2 + !!picture->ran + !picture->scaled;

	for (size_t task = 0; task < picture->simulation->nr_tasks; task++)
		rows += picture_has_row(picture, task, core);
	return rows;
}

static void print_core(const struct picture *picture, size_t core, size_t y)
{
	const struct simulated_core *simulated = &picture->simulation->cores[core];
	char *label AUTO_FREE =
		format_text("core %u%s", simulated->cpu, picture->ran ? ": planned" : "");

	print_row_label(y, "core", picture->core_names ? picture->core_names[core].text : label);
	print_turns(picture, &simulated->track, OWNER_IDLE, y);
	if (picture->ran) {
		y += ROW;
		print_row_label(y, "core", "ran");
		print_turns(picture, &picture->ran[core], OWNER_IDLE, y);
	}
	if (!picture->scaled) {
		y += ROW;
		print_spare(picture, core, y);
	}
	for (size_t task = 0; task < picture->simulation->nr_tasks; task++) {
		if (!picture_has_row(picture, task, core))
			continue;
		y += ROW;
		print_windows(picture, core, task, y);
	}
}

static void print_ruler(const struct picture *picture, size_t bottom)
{
	u64 nr_slots = picture->simulation->span.nr_slots;
	u64 step = picture->scaled ? round_number(nr_slots / 12) : COLUMNS_PER_MARK;

	for (u64 slot = 0; slot < nr_slots; slot += step)
		printf("<path d='M%g %dV%zu' stroke='#ddd'/><text class='time' x='%g' y='%d'>%s</text>\n",
		       x_of(picture, slot), TOP - 16, bottom, x_of(picture, slot) + 2, TOP - 6,
		       picture_time(picture, slot).text);
}

void picture_print_svg(const struct picture *picture)
{
	const struct simulation *simulation = picture->simulation;
	size_t width = ssm_max((size_t)x_of(picture, simulation->span.nr_slots) + 40, 760);
	size_t height = TOP, y = TOP;

	for (size_t core = 0; core < simulation->nr_cores; core++)
		height += rows_of(picture, core) * ROW;
	printf("<svg xmlns='http://www.w3.org/2000/svg' width='%zu' height='%zu' viewBox='0 0 %zu %zu' font-family='sans-serif' font-size='11'>\n",
	       width, height, width, height);
	puts("<style>.core, .task { text-anchor: end } .core { font-weight: bold } .letter { text-anchor: middle; pointer-events: none } .spare { font-size: 9px } .turn { stroke: white } .window { fill-opacity: .2; stroke: #888; stroke-width: .5 } .thin { stroke: none }</style>");
	puts("<rect width='100%' height='100%' fill='white'/>");
	printf("<text x='8' y='16'>A pale box is a job's window, and a solid one is a turn.%s%s</text>\n",
	       picture->scaled ? " Even the shortest is a pixel wide." : "",
	       picture->ran ? " Grey is a thread that has no periodic task." : "");
	print_ruler(picture, height - ROW);
	for (size_t core = 0; core < simulation->nr_cores; y += rows_of(picture, core++) * ROW)
		print_core(picture, core, y);
	puts("</svg>");
}

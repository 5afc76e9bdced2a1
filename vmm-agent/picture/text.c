// SPDX-License-Identifier: GPL-2.0-only
/*
 * A picture for the terminal. A few long slots get a column each, in bands that fit its width.
 * Any other picture is scaled to one band, in which no turn is too short to show.
 */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "picture/picture.h"

#define MARGIN 12
#define NR_CAPITALS 26
/* For a row that shows every task. */
#define ANY_OWNER OWNER_IDLE

/* From column @first to the one before @end. */
struct band {
	const struct picture *picture;
	const struct text_style *style;
	u64 scale; /* slots in a column */
	u32 *tally; /* for each task; all 0 between uses */
	size_t first, end;
};

struct cell {
	u32 owner;
	bool is_minor; /* the owner has less than half of the column */
};

static u32 slot_of(const struct band *band, size_t column)
{
	return (u32)ssm_min(column * band->scale, band->picture->simulation->span.nr_slots);
}

/* The task that has most of the column. However little that is, it goes before other threads. */
static struct cell cell_of(const struct band *band, const struct track *track, u32 only,
			   size_t column)
{
	u32 start = slot_of(band, column), end = slot_of(band, column + 1);
	u32 owner = OWNER_IDLE, most = 0;
	size_t first = track_find(track, start), last = track_find(track, end - 1);

	for (size_t i = first; i <= last; i++) {
		const struct turn *turn = &track->turns[i];

		if (turn->owner == OWNER_OTHER && only == ANY_OWNER && !most)
			owner = OWNER_OTHER;
		if (turn->owner >= OWNER_OTHER || (only != ANY_OWNER && only != turn->owner))
			continue;
		band->tally[turn->owner] +=
			ssm_min(turn->end, end) - ssm_max(turn_start(track, i), start);
		if (band->tally[turn->owner] > most) {
			owner = turn->owner;
			most = band->tally[owner];
		}
	}
	for (size_t i = first; i <= last; i++) {
		if (track->turns[i].owner < OWNER_OTHER)
			band->tally[track->turns[i].owner] = 0;
	}
	return (struct cell){ owner, 2ULL * most < end - start };
}

/* With more tasks than capitals, the small letters are names too. */
static bool marks_minor_cells(const struct band *band)
{
	return band->scale > 1 && band->picture->nr_letters <= NR_CAPITALS;
}

static void print_cell(const struct band *band, struct cell cell)
{
	static const int colours[] = { 34, 33, 32, 35, 36, 31 };
	int letter;

	if (cell.owner >= OWNER_OTHER) {
		putchar(cell.owner == OWNER_IDLE ? '.' : ':');
		return;
	}
	letter = (unsigned char)band->picture->letters[cell.owner] ?: SHARED_LETTER;
	if (cell.is_minor && marks_minor_cells(band))
		letter = tolower(letter);
	if (band->style->colour)
		printf("\033[1;%dm%c\033[0m", colours[cell.owner % ARRAY_SIZE(colours)], letter);
	else
		putchar(letter);
}

static void print_track(const struct band *band, const struct track *track, u32 only)
{
	for (size_t column = band->first; column < band->end; column++)
		print_cell(band, cell_of(band, track, only, column));
	putchar('\n');
}

/* A label stands where it has room before the next, and the band's end. */
static void print_label(size_t *printed, size_t column, size_t next, const char *label)
{
	if (column < *printed || column + strlen(label) > next)
		return;
	printf("%*s%s", (int)(column - *printed), "", label);
	*printed = column + strlen(label);
}

static void print_ruler(const struct band *band)
{
	size_t printed = band->first;

	printf("  %-*s", MARGIN - 2, "time");
	for (size_t column = band->first; column < band->end; column += COLUMNS_PER_MARK) {
		if (column == band->first || column > printed)
			print_label(&printed, column, column == band->first ? SIZE_MAX : band->end,
				    picture_time(band->picture, slot_of(band, column)).text);
	}
	putchar('\n');
}

/* Only where a column is a slot. */
static void print_spare(const struct band *band, size_t core)
{
	size_t printed = band->first;

	printf("    %-*s", MARGIN - 4, "spare");
	for (size_t slot = band->first; slot < band->end; slot++) {
		const struct ssm_interval *interval =
			picture_interval(band->picture, core, (u32)slot);
		char *label AUTO_FREE = interval ? format_text("|%d", interval->spare) : NULL;

		if (!interval)
			continue;
		print_label(&printed, slot,
			    ssm_min(slot + interval->end - interval->start, band->end), label);
		print_label(&printed, slot, band->end, "|");
	}
	putchar('\n');
}

static int window_symbol(const struct band *band, size_t core, size_t task, size_t column)
{
	u32 start = slot_of(band, column), end = slot_of(band, column + 1);
	struct window window;

	if (band->style->brief || !picture_next_window(band->picture, task, core, start, &window) ||
	    window.start >= end)
		return ' ';
	if (window.start >= start)
		return '[';
	if (picture_next_window(band->picture, task, core, (u64)window.end, &window) &&
	    window.start < end)
		return '[';
	return '-';
}

static void print_task(const struct band *band, size_t core, size_t task)
{
	const struct picture *picture = band->picture;

	printf("    %c%*s", picture->letters[task], MARGIN - 5, "");
	for (size_t column = band->first; column < band->end; column++) {
		struct cell cell =
			cell_of(band, &picture->simulation->cores[core].track, (u32)task, column);

		if (cell.owner == task)
			print_cell(band, cell);
		else
			putchar(window_symbol(band, core, task, column));
	}
	putchar('\n');
	/* In the core's row, a longer turn can hide this task's. */
	if (picture->ran && band->scale > 1) {
		printf("      %-*s", MARGIN - 6, "ran");
		print_track(band, &picture->ran[core], (u32)task);
	}
}

static void print_core(const struct band *band, size_t core)
{
	const struct picture *picture = band->picture;
	const struct simulation *simulation = picture->simulation;

	printf("  core %-*u", MARGIN - 7, simulation->cores[core].cpu);
	print_track(band, &simulation->cores[core].track, ANY_OWNER);
	if (picture->ran) {
		printf("    %-*s", MARGIN - 4, "ran");
		print_track(band, &picture->ran[core], ANY_OWNER);
	}
	if (band->style->brief && band->scale == 1)
		return;
	if (!picture->scaled)
		print_spare(band, core);
	for (size_t task = 0; task < simulation->nr_tasks; task++) {
		if (picture_has_row(picture, task, core))
			print_task(band, core, task);
	}
}

static void print_meaning(const struct text_style *style, const char *meaning)
{
	char *text AUTO_FREE = text_printable(meaning);

	text_shorten(text, style->width - 5);
	printf("  %s\n", text);
}

static void print_symbol(const struct text_style *style, char symbol, const char *meaning)
{
	printf("  %c", symbol);
	print_meaning(style, meaning);
}

static void print_legend(const struct band *band)
{
	const struct picture *picture = band->picture;

	for (size_t i = 0; i < picture->simulation->nr_tasks; i++) {
		if (!picture->letters[i] || picture->letters[i] == SHARED_LETTER)
			continue;
		fputs("  ", stdout);
		print_cell(band, (struct cell){ (u32)i, false });
		print_meaning(band->style, picture->simulation->tasks[i].task->name);
	}
	if (memchr(picture->letters, SHARED_LETTER, picture->simulation->nr_tasks))
		print_symbol(band->style, SHARED_LETTER, "another task; --json names them all");
	if (marks_minor_cells(band) && picture->nr_letters)
		print_symbol(band->style, 'a', "a small letter: less than half of the column");
	print_symbol(band->style, '.', "idle or housekeeping");
	if (picture->ran)
		print_symbol(band->style, ':', "a thread that has no periodic task");
	if (band->style->brief)
		return;
	print_symbol(band->style, '[', "a window opens");
	print_symbol(band->style, '-', "it is open");
	if (!picture->scaled)
		print_symbol(band->style, '|', "an interval, with its spare slots");
}

void picture_print_text(const struct picture *picture, const struct text_style *style)
{
	size_t room = ssm_max(style->width, MARGIN + COLUMNS_PER_MARK) - MARGIN, nr_columns;
	u64 nr_slots = picture->simulation->span.nr_slots;
	u32 *tally AUTO_FREE = allocate(picture->simulation->nr_tasks, sizeof(*tally));
	struct band band = { picture, style, 1, tally, 0, 0 };

	if (picture->scaled)
		band.scale = round_number((nr_slots + room - 1) / room);
	else
		room -= room % COLUMNS_PER_MARK;
	nr_columns = (nr_slots + band.scale - 1) / band.scale;
	printf("Timeline, %s a column:\n", time_text(band.scale * picture->slot_ns).text);
	for (; band.end < nr_columns; band.first = band.end) {
		band.end = ssm_min(band.first + room, nr_columns);
		print_ruler(&band);
		for (size_t core = 0; core < picture->simulation->nr_cores; core++)
			print_core(&band, core);
		putchar('\n');
	}
	print_legend(&band);
}

// SPDX-License-Identifier: GPL-2.0-only
/* A picture for the terminal: one character a slot, cut into bands that fit its width. */
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "picture/picture.h"

#define MARGIN 12

struct band {
	const struct picture *picture;
	const struct text_style *style;
	size_t first, end;
};

static void print_entry(const struct band *band, u32 entry)
{
	static const int colours[] = { 34, 33, 32, 35, 36, 31 };

	if (entry == SLOT_IDLE || entry == SLOT_OTHER)
		putchar(entry == SLOT_IDLE ? '.' : ':');
	else if (band->style->colour)
		printf("\033[1;%dm%c\033[0m", colours[entry % ARRAY_SIZE(colours)],
		       band->picture->letters[entry] ?: SHARED_LETTER);
	else
		putchar(band->picture->letters[entry] ?: SHARED_LETTER);
}

static void print_entries(const struct band *band, const u32 *entries)
{
	for (size_t slot = band->first; slot < band->end; slot++)
		print_entry(band, entries[slot]);
	putchar('\n');
}

/* A label stands where it has room before the next, and the band's end. */
static void print_label(size_t *column, size_t slot, size_t next, const char *label)
{
	if (slot < *column || slot + strlen(label) > next)
		return;
	printf("%*s%s", (int)(slot - *column), "", label);
	*column = slot + strlen(label);
}

static void print_ruler(const struct band *band)
{
	size_t column = band->first;

	printf("  %-*s", MARGIN - 2, "slot");
	for (size_t slot = band->first; slot < band->end; slot += SLOTS_PER_MARK) {
		char *number AUTO_FREE =
			format_text("%llu", band->picture->simulation->span.first + slot);

		if (slot == band->first || slot > column)
			print_label(&column, slot, slot == band->first ? SIZE_MAX : band->end,
				    number);
	}
	putchar('\n');
}

static void print_spare(const struct band *band, size_t core)
{
	size_t column = band->first;

	printf("    %-*s", MARGIN - 4, "spare");
	for (size_t slot = band->first; slot < band->end; slot++) {
		const struct ssm_interval *interval = picture_interval(band->picture, core, slot);
		char *label AUTO_FREE = interval ? format_text("|%d", interval->spare) : NULL;

		if (!interval)
			continue;
		print_label(&column, slot,
			    ssm_min(slot + interval->end - interval->start, band->end), label);
		print_label(&column, slot, band->end, "|");
	}
	putchar('\n');
}

static void print_windows(const struct band *band, size_t core, size_t task)
{
	const u32 *timeline = band->picture->simulation->cores[core].timeline;

	printf("    %c%*s", band->picture->letters[task], MARGIN - 5, "");
	for (size_t slot = band->first; slot < band->end; slot++) {
		if (timeline[slot] == task)
			print_entry(band, (u32)task);
		else
			putchar(" [-"[picture_window(band->picture, task, core, slot)]);
	}
	putchar('\n');
}

static void print_core(const struct band *band, size_t core)
{
	const struct simulation *simulation = band->picture->simulation;

	printf("  core %-*u", MARGIN - 7, simulation->cores[core].cpu);
	print_entries(band, simulation->cores[core].timeline);
	if (band->picture->ran) {
		printf("    %-*s", MARGIN - 4, "ran");
		print_entries(band, picture_ran(band->picture, core));
	}
	if (band->style->brief)
		return;
	print_spare(band, core);
	for (size_t task = 0; task < simulation->nr_tasks; task++) {
		if (picture_has_row(band->picture, task, core))
			print_windows(band, core, task);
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
		print_entry(band, (u32)i);
		print_meaning(band->style, picture->simulation->tasks[i].task->name);
	}
	if (memchr(picture->letters, SHARED_LETTER, picture->simulation->nr_tasks))
		print_symbol(band->style, SHARED_LETTER, "another task; --json names them all");
	print_symbol(band->style, '.', "idle or housekeeping");
	if (picture->ran)
		print_symbol(band->style, ':', "a thread that has no periodic task");
	if (band->style->brief)
		return;
	print_symbol(band->style, '[', "a window opens");
	print_symbol(band->style, '-', "it is open");
	print_symbol(band->style, '|', "an interval, with its spare slots");
}

void picture_print_text(const struct picture *picture, const struct text_style *style)
{
	size_t room = ssm_max(style->width, MARGIN + SLOTS_PER_MARK) - MARGIN;
	struct band band = { picture, style, 0, 0 };

	printf("Timeline, in slots of %s:\n", time_text(picture->slot_ns).text);
	for (; band.end < picture->simulation->span.nr_slots; band.first = band.end) {
		band.end = ssm_min(band.first + room - room % SLOTS_PER_MARK,
				   picture->simulation->span.nr_slots);
		print_ruler(&band);
		for (size_t core = 0; core < picture->simulation->nr_cores; core++)
			print_core(&band, core);
		putchar('\n');
	}
	print_legend(&band);
}

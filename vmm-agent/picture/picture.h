/* SPDX-License-Identifier: GPL-2.0-only */
/* The cores against time: a simulation, and perhaps beside it what really ran. */
#ifndef PICTURE_PICTURE_H
#define PICTURE_PICTURE_H

#include "plan/simulation.h"

/* The letter of the tasks that come too late for one of their own. */
#define SHARED_LETTER '*'
#define COLUMNS_PER_MARK 10

/* Cores and slots count from the picture's first. */
struct picture {
	const struct simulation *simulation;
	u64 slot_ns;
	u64 ruler_start; /* in slots; what the ruler says at the left edge */
	bool scaled; /* the slots are too many or too short to be drawn one by one */
	char *letters; /* for each task; 0 if it has no part in the picture */
	size_t nr_letters;
	const struct short_text *core_names; /* for an SVG, in place of their numbers; or NULL */
	struct track *ran; /* for each core; NULL if nothing was recorded */
};

/* It may begin before the picture. */
struct window {
	s64 start;
	s64 end;
};

void picture_init(struct picture *picture, const struct simulation *simulation, u64 slot_ns);
void picture_release(struct picture *picture);

/* The task's first window on this core that ends after @slot. False if the picture has none. */
bool picture_next_window(const struct picture *picture, size_t task, size_t core, u64 slot,
			 struct window *window);
/* Does the task get a row of windows under this core? */
bool picture_has_row(const struct picture *picture, size_t task, size_t core);
/* The interval of the core's table that starts here, or NULL. */
const struct ssm_interval *picture_interval(const struct picture *picture, size_t core, u32 slot);
/* What the ruler says at @slot. */
struct short_text picture_time(const struct picture *picture, u64 slot);

/* text.c */
struct text_style {
	size_t width;
	bool colour;
	bool brief; /* no windows and no intervals */
};

void picture_print_text(const struct picture *picture, const struct text_style *style);

/* svg.c */
/* Anybody's text, cut to @width columns. */
void svg_print_escaped(const char *text, size_t width);
void picture_print_svg(const struct picture *picture);

#endif /* PICTURE_PICTURE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The cores against the slots: a simulation, and perhaps beside it what really ran. */
#ifndef PICTURE_PICTURE_H
#define PICTURE_PICTURE_H

#include "plan/simulation.h"
#include "ssm/core/table.h"

/* In what ran, besides SLOT_IDLE and a task's index. */
#define SLOT_OTHER (SLOT_IDLE - 1)
/* The letter of the tasks that come too late for one of their own. */
#define SHARED_LETTER '*'
/* Of the ruler. */
#define SLOTS_PER_MARK 10

struct picture {
	const struct simulation *simulation;
	u64 slot_ns;
	char *letters; /* for each task; 0 if it has no part in the picture */
	u32 *ran; /* for each core, then each slot; NULL if nothing was recorded */
};

enum window_part { WINDOW_NONE, WINDOW_START, WINDOW_INSIDE };

void picture_init(struct picture *picture, const struct simulation *simulation, u64 slot_ns);
void picture_release(struct picture *picture);

/* @core and @slot count from the picture's first. */
const u32 *picture_ran(const struct picture *picture, size_t core);
enum window_part picture_window(const struct picture *picture, size_t task, size_t core,
				size_t slot);
/* Does the task get a row of windows under this core? */
bool picture_has_row(const struct picture *picture, size_t task, size_t core);
/* The interval of the core's table that starts here, or NULL. */
const struct ssm_interval *picture_interval(const struct picture *picture, size_t core,
					    size_t slot);

/* text.c */
struct text_style {
	size_t width;
	bool colour;
	bool brief; /* only who has each slot */
};

void picture_print_text(const struct picture *picture, const struct text_style *style);

/* svg.c */
void picture_print_svg(const struct picture *picture);

#endif /* PICTURE_PICTURE_H */

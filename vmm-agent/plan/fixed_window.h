/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds the first moment at which some tasks can all run without a gap. */
#ifndef PLAN_FIXED_WINDOW_H
#define PLAN_FIXED_WINDOW_H

#include "plan/search.h"

/*
 * As search_cores(), for tasks of one job each, with the same timing. On success their windows
 * are as long as their budget, and as early in the former window as they can be.
 */
bool search_fixed_window(struct search *search);

#endif /* PLAN_FIXED_WINDOW_H */

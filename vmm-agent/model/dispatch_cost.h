/* SPDX-License-Identifier: GPL-2.0-only */
/* Tells of a budget that is small beside what it costs to switch to its thread. */
#ifndef MODEL_DISPATCH_COST_H
#define MODEL_DISPATCH_COST_H

#include "model/platform.h"

/* Adds a note to @report if dispatches take a tenth of @budget or more. */
void dispatch_cost_note(const struct platform *platform, u32 budget, bool on_event,
			json_object *report);

#endif /* MODEL_DISPATCH_COST_H */

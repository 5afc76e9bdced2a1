/* SPDX-License-Identifier: GPL-2.0-only */
/* Weighs a budget against what it costs to switch to its thread. */
#ifndef MODEL_DISPATCH_COST_H
#define MODEL_DISPATCH_COST_H

#include "model/platform.h"

/* In slots. It is 0 where a slot is longer than a dispatch. */
u32 dispatch_least_budget(const struct platform *platform, bool on_event);
/* Fails below that. Adds a note to @notes if dispatches take a tenth of @budget or more. */
int dispatch_cost_check(const struct platform *platform, u32 budget, bool on_event,
			struct notes *notes, struct error *error);

#endif /* MODEL_DISPATCH_COST_H */

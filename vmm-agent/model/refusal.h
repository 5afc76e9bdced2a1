/* SPDX-License-Identifier: GPL-2.0-only */
/* Puts the acceptance test's refusals into words. */
#ifndef MODEL_REFUSAL_H
#define MODEL_REFUSAL_H

#include "base/error.h"
#include "ssm/core/model.h"

/* Says why in words, with the largest budget that would have been accepted. Returns -1. */
int refusal_to_error(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error);
/* Appends the largest budget, and the shortest deadline if a longer one would help. */
void error_add_remedies(struct error *error, const struct ssm_refusal *refusal, u64 slot_ns);
void error_add_largest_budget(struct error *error, u32 budget, u64 slot_ns);

#endif /* MODEL_REFUSAL_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Puts the acceptance test's refusals into words. */
#ifndef MODEL_REFUSAL_H
#define MODEL_REFUSAL_H

#include "base/error.h"
#include "ssm/core/model.h"

/* Periods that repeat together only after longer than the module counts have no cycle. */
static inline bool cycle_is_known(u64 cycle)
{
	return cycle && cycle != SSM_MAX_CYCLE;
}

/* Says why in words, with the largest budget that would have been accepted. Returns -1. */
int refusal_to_error(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error);
/* The same without what would help. */
void refusal_explain(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error);
/* Appends the largest budget, and the shortest deadline if a longer one would help. */
void error_add_remedies(struct error *error, const struct ssm_refusal *refusal, u64 slot_ns);

#endif /* MODEL_REFUSAL_H */

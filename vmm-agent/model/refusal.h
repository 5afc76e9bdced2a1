/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MODEL_REFUSAL_H
#define MODEL_REFUSAL_H

#include "base/error.h"
#include "ssm/core/model.h"

/* Says why in words, with the largest budget that would have been accepted. Returns -1. */
int refusal_to_error(const struct ssm_refusal *refusal, u64 slot_ns, struct error *error);
void error_add_largest_budget(struct error *error, u32 budget, u64 slot_ns);

#endif /* MODEL_REFUSAL_H */

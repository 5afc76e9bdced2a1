/* SPDX-License-Identifier: GPL-2.0-only */
/* What 'after' promises between two periods that do not always begin together. */
#ifndef PLAN_RESULT_AGE_H
#define PLAN_RESULT_AGE_H

#include "model/workload.h"

/* For each such precedence of a planned @workload, notes how old a result can be. */
void result_age_note(const struct workload *workload, struct notes *notes);

#endif /* PLAN_RESULT_AGE_H */

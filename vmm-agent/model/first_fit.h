/* SPDX-License-Identifier: GPL-2.0-only */
/* A quick proof that a workload fits, for advice that is given before anything can be planned. */
#ifndef MODEL_FIRST_FIT_H
#define MODEL_FIRST_FIT_H

#include "model/workload.h"

/* Each task goes to the first core that has room. False proves nothing. */
bool first_fit_succeeds(const struct workload *workload);

#endif /* MODEL_FIRST_FIT_H */

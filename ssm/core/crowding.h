/* SPDX-License-Identifier: GPL-2.0-only */
/* Feasibility on a core where some jobs are event-triggered, and so can start at any slot. */
#ifndef SSM_CROWDING_H
#define SSM_CROWDING_H

#include "model.h"

/*
 * SSM_OK if no interval can be asked for more slots than it has. @demands are known to book no
 * more than the whole core. Takes its work off *@effort. Without enough, it disregards the
 * offsets, which can only refuse more.
 */
enum ssm_result ssm_check_crowding(const struct ssm_demand *demands, size_t count, u64 *effort,
				   struct ssm_refusal *refusal);

#endif /* SSM_CROWDING_H */

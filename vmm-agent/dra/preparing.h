/* SPDX-License-Identifier: GPL-2.0-only */
/* What the kubelet asks for before a pod's containers start, and after the last has ended. */
#ifndef DRA_PREPARING_H
#define DRA_PREPARING_H

#include "dra/allocation.h"

int prepare_claim(const struct claim_name *claim, json_object **allocation, struct error *error);
int unprepare_claim(const struct claim_name *claim, struct error *error);

#endif /* DRA_PREPARING_H */

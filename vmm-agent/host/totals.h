/* SPDX-License-Identifier: GPL-2.0-only */
/* A task's counters as JSON. */
#ifndef HOST_TOTALS_H
#define HOST_TOTALS_H

#include "device/device.h"

void totals_put(json_object *entry, const struct admitted *task);
void totals_put_loss(json_object *entry, const struct ssm_ioc_loss *loss);
void totals_put_histograms(json_object *entry, const struct admitted *task);

#endif /* HOST_TOTALS_H */

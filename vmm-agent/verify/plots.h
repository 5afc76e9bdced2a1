/* SPDX-License-Identifier: GPL-2.0-only */
/* The plots of one task of a report, as SVG on standard output. They hold no user's text. */
#ifndef VERIFY_PLOTS_H
#define VERIFY_PLOTS_H

#include "base/json.h"
#include "ssm/core/shim.h"

/* Of "starts" or "responses". A line marks @deadline_ns, unless that is 0. */
void plot_histogram(json_object *buckets, u64 deadline_ns);
void plot_over_time(json_object *task, u64 length_ns);

#endif /* VERIFY_PLOTS_H */

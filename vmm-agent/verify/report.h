/* SPDX-License-Identifier: GPL-2.0-only */
/* The findings as JSON, from which the text and the HTML are made too. */
#ifndef VERIFY_REPORT_H
#define VERIFY_REPORT_H

#include "verify/observation.h"

json_object *report_make(const struct observation *observation, const struct audit *audit);
/* To three digits, rounded up. */
struct short_text rounded_time(u64 ns);

/* The table of tasks, as both forms show it. */
extern const char *const report_columns[];
struct short_text report_cell(json_object *task, size_t column);

#endif /* VERIFY_REPORT_H */

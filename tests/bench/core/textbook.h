/* SPDX-License-Identifier: GPL-2.0-only */
/* Slot shifting as the textbook has it, to compare with: a heap of jobs, and upkeep in every slot. */
#ifndef BENCH_TEXTBOOK_H
#define BENCH_TEXTBOOK_H

#include "ssm/core/model.h"

struct textbook;

/* The demands are feasible, and all have one period. */
struct textbook *textbook_create(const struct ssm_demand *demands, size_t count);
void textbook_destroy(struct textbook *book);
size_t textbook_intervals(const struct textbook *book);
/* The index of the next slot's demand, or -1. For one cycle only. */
int textbook_step(struct textbook *book);

#endif /* BENCH_TEXTBOOK_H */

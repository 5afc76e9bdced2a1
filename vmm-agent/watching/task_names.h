/* SPDX-License-Identifier: GPL-2.0-only */
/* The names of recent tasks, for notices that outlive them. On the main loop only. */
#ifndef WATCHING_TASK_NAMES_H
#define WATCHING_TASK_NAMES_H

#include <stdint.h>

void task_names_remember(uint32_t id, const char *name);
/* NULL if it is forgotten. */
const char *task_names_recall(uint32_t id);

#endif /* WATCHING_TASK_NAMES_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The fence: systemd's AllowedCPUs, which keeps users and services off the TT cores. */
#ifndef DOCTOR_FENCE_H
#define DOCTOR_FENCE_H

#include <stdbool.h>

#define FENCE_SETTER "systemctl set-property "

/* Steps that give @slice the CPUs of @list, or all if that is empty, and leave no setting behind. */
char *fence_removal(const char *slice, const char *list);
/* Does the kernel let @slice use all of @list that any slice could use? */
bool fence_allows(const char *slice, const char *list);

#endif /* DOCTOR_FENCE_H */

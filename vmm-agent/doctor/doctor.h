/* SPDX-License-Identifier: GPL-2.0-only */
/* Looks at a host, and says how to mend what would cost a VM its slots. It changes nothing. */
#ifndef DOCTOR_DOCTOR_H
#define DOCTOR_DOCTOR_H

#include "model/cpus.h"

/*
 * Fills @report with "cores", "cores_from", "command_line" and "findings". With no @cores,
 * they are the schedule's, the config's, those that are set apart or the upper half.
 */
int doctor_examine(const struct cpus *cores, json_object *report, struct error *error);

#endif /* DOCTOR_DOCTOR_H */

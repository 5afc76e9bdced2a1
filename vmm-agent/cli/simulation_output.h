/* SPDX-License-Identifier: GPL-2.0-only */
/* Prints a simulation, for people or as JSON. */
#ifndef CLI_SIMULATION_OUTPUT_H
#define CLI_SIMULATION_OUTPUT_H

#include "plan/simulation.h"

void print_simulation(const struct simulation *simulation, u64 slot_ns);
/* Written as it goes, since a timeline can have millions of entries. @notes may be NULL. */
void print_simulation_json(const struct simulation *simulation, json_object *notes);

#endif /* CLI_SIMULATION_OUTPUT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Prints a simulation, for people or as JSON. */
#ifndef CLI_SIMULATION_OUTPUT_H
#define CLI_SIMULATION_OUTPUT_H

#include "plan/simulation.h"

void print_simulation(const struct simulation *simulation, u64 slot_ns);
void print_simulation_json(const struct simulation *simulation, u64 slot_ns, bool as_turns,
			   const struct notes *notes);

#endif /* CLI_SIMULATION_OUTPUT_H */

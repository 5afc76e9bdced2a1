/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Brings the agent, the ledger and the cluster in line with one another, on any news and every two
 * seconds. A round starts from what is so and not from what has happened, so the driver may be killed
 * at any moment.
 */
#ifndef DRA_ROUNDS_H
#define DRA_ROUNDS_H

_Noreturn void rounds_run(void);

#endif /* DRA_ROUNDS_H */

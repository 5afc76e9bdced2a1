/* SPDX-License-Identifier: GPL-2.0-only */
/* Looks once a second for what nothing tells the agent of. */
#ifndef WATCHING_ROUNDS_H
#define WATCHING_ROUNDS_H

#include <systemd/sd-event.h>

#include "base/error.h"

int rounds_start(sd_event *loop, struct error *error);

#endif /* WATCHING_ROUNDS_H */

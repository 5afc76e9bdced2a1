/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps what OpenStack knows about this host true. */
#ifndef OPENSTACK_ROUNDS_H
#define OPENSTACK_ROUNDS_H

#include "base/error.h"

/* Prints how things stand. */
int rounds_make_one(struct error *error);
/* One whenever the room changes, and others now and then. Prints only what is new. */
_Noreturn void rounds_serve(void);

#endif /* OPENSTACK_ROUNDS_H */

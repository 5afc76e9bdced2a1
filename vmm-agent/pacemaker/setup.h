/* SPDX-License-Identifier: GPL-2.0-only */
/* Puts the checker and its rules into a cluster, and takes them out. Either may be repeated. */
#ifndef PACEMAKER_SETUP_H
#define PACEMAKER_SETUP_H

#include "base/notes.h"

int setup_enable(bool *changed, struct notes *notes, struct error *error);
int setup_disable(bool *changed, struct error *error);

#endif /* PACEMAKER_SETUP_H */

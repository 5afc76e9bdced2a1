/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A trace of its own, with the events that the judges need and as few others as can be.
 *
 * The buffers keep Linux's default size, since resizing one takes a worker on its CPU.
 */
#ifndef VERIFY_TRACE_INSTANCE_H
#define VERIFY_TRACE_INSTANCE_H

#include <tracefs.h>

#include "model/cpus.h"

/* Also removes those that a killed predecessor has left. */
int trace_instance_create(struct tracefs_instance **instance, struct error *error);
void trace_instance_release(struct tracefs_instance **instance);
/* Traces these cores, and bound threads wherever they are. It may be called again. */
int trace_instance_follow(struct tracefs_instance *instance, const struct cpus *cores,
			  bool is_stock, struct error *error);
/* This slows every system call of the host a little, so it is only for programs that need it. */
int trace_instance_follow_yields(struct tracefs_instance *instance, struct error *error);

#endif /* VERIFY_TRACE_INSTANCE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads the buffers of all CPUs as one stream.
 *
 * It never waits for them. To wake a reader, the CPU that writes would have to interrupt itself.
 */
#ifndef VERIFY_TRACE_READER_H
#define VERIFY_TRACE_READER_H

#include <tracefs.h>

#include "base/error.h"
#include "verify/trace_event.h"

struct trace_reader;

int trace_reader_open(struct tracefs_instance *instance, struct trace_reader **reader,
		      struct error *error);
void trace_reader_release(struct trace_reader **reader);
/* Passes on the events before @until_ns, which must be past, in the order of their times. */
int trace_reader_drain(struct trace_reader *reader, u64 until_ns,
		       void (*take)(const struct trace_event *event, void *context), void *context,
		       struct error *error);

#endif /* VERIFY_TRACE_READER_H */

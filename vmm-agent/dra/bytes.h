/* SPDX-License-Identifier: GPL-2.0-only */
/* A buffer that grows, up to a limit. */
#ifndef DRA_BYTES_H
#define DRA_BYTES_H

#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

struct bytes {
	size_t size;
	uint8_t *data; /* with a NUL after its end; NULL while it is empty */
};

#define BYTES(name) struct bytes name CLEANUP(bytes_release) = { 0 }

/* Adds nothing and returns false if it would then be longer than @limit. */
bool bytes_add(struct bytes *bytes, const void *more, size_t size, size_t limit);
void bytes_release(struct bytes *bytes);

#endif /* DRA_BYTES_H */

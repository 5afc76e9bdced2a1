/* SPDX-License-Identifier: GPL-2.0-only */
/* What every fuzzer needs. */
#ifndef FUZZ_H
#define FUZZ_H

#include <stdint.h>
#include <stdlib.h>

#include "base/memory.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline char *as_text(const uint8_t *data, size_t size)
{
	return format_text("%.*s", (int)size, (const char *)data);
}

#endif /* FUZZ_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What standard output can show. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include <stdbool.h>
#include <stddef.h>

struct terminal {
	bool interactive;
	bool colour;
	size_t width; /* $COLUMNS, or the terminal's, or 80 */
	size_t height;
};

struct terminal terminal_describe(void);

#endif /* CLI_TERMINAL_H */

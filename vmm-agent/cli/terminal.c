// SPDX-License-Identifier: GPL-2.0-only
#include "cli/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/text.h"

#define NARROWEST 22

static const char *setting(const char *name)
{
	return getenv(name) ?: "";
}

struct terminal terminal_describe(void)
{
	struct terminal terminal = { .interactive = isatty(STDOUT_FILENO) &&
						    strcmp(setting("TERM"), "dumb") != 0 };
	struct winsize size = { 0 };
	uint64_t columns;

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	if (!text_to_number(setting("COLUMNS"), UINT16_MAX, &columns) || !columns)
		columns = size.ws_col ?: 80;
	terminal.colour = terminal.interactive && !*setting("NO_COLOR");
	terminal.width = columns > NARROWEST ? columns : NARROWEST;
	terminal.height = size.ws_row ?: SIZE_MAX;
	return terminal;
}

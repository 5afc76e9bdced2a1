/* SPDX-License-Identifier: GPL-2.0-only */
/* The options that say which part of a schedule to show: --from, --for, --slots and --turns. */
#ifndef CLI_SPAN_OPTIONS_H
#define CLI_SPAN_OPTIONS_H

#include "cli/command.h"

/* Sets the span's first slot to --from, and its length to @usual_length unless one is given. */
int span_from_options(const struct arguments *arguments, const struct platform *platform,
		      u64 usual_length, struct span *span, struct error *error);
/* It stands for --json too. */
bool wants_turns(const struct arguments *arguments);

#endif /* CLI_SPAN_OPTIONS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The answer of `tt-vm size`, as text, JSON and a picture. */
#ifndef CLI_SIZE_OUTPUT_H
#define CLI_SIZE_OUTPUT_H

#include "sizing/sizing.h"

char *size_verdict(const struct sizing *sizing, u32 nr_spare);
/* The verdict only if it fits, since it is otherwise the command's error. */
void print_size_text(const struct sizing *sizing, const char *verdict);
void print_size_json(const struct sizing *sizing, const char *verdict, const struct notes *notes);
int print_size_svg(const struct sizing *sizing, struct error *error);

#endif /* CLI_SIZE_OUTPUT_H */

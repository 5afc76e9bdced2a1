/* SPDX-License-Identifier: GPL-2.0-only */
/* Makes other people's text safe to show, and finds words in lists. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* A copy in valid UTF-8, with each bad byte as \xNN. */
char *text_as_utf8(const char *text);
/* The same, with control characters escaped too, so it is safe on a terminal. */
char *text_printable(const char *text);
/* In a terminal's columns. */
size_t text_width(const char *text);
/* Cuts valid UTF-8 to @width columns, of which the last is then '~'. */
void text_shorten(char *text, size_t width);

/* Digits alone, and at most @most. */
bool text_to_number(const char *text, uint64_t most, uint64_t *number);
bool text_starts_with(const char *text, const char *prefix);
/* Copies as much as fits. */
void text_copy(char *buffer, size_t size, const char *text);

/* The index of @word in a NULL-terminated list, or -1. */
int text_find(const char *word, const char *const *words);
/* Appends the nearest of @words as a suggestion, or else all of them. */
void error_suggest(struct error *error, const char *word, const char *const *words);

/* The entry of a table of structs that begin with their name, or NULL and a suggestion. */
#define find_named(table, kind, name, error) \
	find_in_table(table, ARRAY_SIZE(table), sizeof(*(table)), kind, name, error)
const void *find_in_table(const void *table, size_t count, size_t size, const char *kind,
			  const char *name, struct error *error);

#endif /* BASE_TEXT_H */

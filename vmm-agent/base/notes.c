// SPDX-License-Identifier: GPL-2.0-only
#include "base/notes.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The same thing about each of a VM's vCPUs is said once. */
#define COMPARED_NOTES 8

void notes_add(struct notes *notes, const char *format, ...)
{
	va_list arguments;
	char note[1024];

	if (!notes)
		return;
	va_start(arguments, format);
	vsnprintf(note, sizeof(note), format, arguments);
	va_end(arguments);
	for (size_t i = notes->count, compared = 0; i-- && compared < COMPARED_NOTES; compared++) {
		if (!strcmp(note, notes->each[i]))
			return;
	}
	notes->each = grow(notes->each, notes->count, sizeof(*notes->each));
	notes->each[notes->count++] = copy_text(note);
}

void notes_add_all(struct notes *notes, const struct notes *more)
{
	for (size_t i = 0; i < more->count; i++)
		notes_add(notes, "%s", more->each[i]);
}

void notes_put(json_object *result, const struct notes *notes)
{
	for (size_t i = 0; i < notes->count; i++)
		json_object_array_add(json_put_array(result, "notes"),
				      json_new_string(notes->each[i]));
}

void notes_release(struct notes *notes)
{
	for (size_t i = 0; i < notes->count; i++)
		free(notes->each[i]);
	free(notes->each);
	*notes = (struct notes){ 0 };
}

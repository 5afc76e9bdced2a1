/* SPDX-License-Identifier: GPL-2.0-only */
/* Remarks for people, which come with a result. */
#ifndef BASE_NOTES_H
#define BASE_NOTES_H

#include "base/json.h"

struct notes {
	size_t count;
	char **each;
};

#define NOTES(name) struct notes name CLEANUP(notes_release) = { 0 }

/* Adds a sentence. A trial whose remarks nobody will read passes NULL for @notes. */
void notes_add(struct notes *notes, const char *format, ...) PRINTF_LIKE(2, 3);
void notes_add_all(struct notes *notes, const struct notes *more);
/* As the member "notes", if there are any. */
void notes_put(json_object *result, const struct notes *notes);
void notes_release(struct notes *notes);

#endif /* BASE_NOTES_H */

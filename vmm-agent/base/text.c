// SPDX-License-Identifier: GPL-2.0-only
#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#define LONGEST_WORD 32

static bool is_continuation(unsigned char byte)
{
	return (byte & 0xc0) == 0x80;
}

/* The length of the UTF-8 character at @bytes, or 0 if there is none. */
static size_t decode(const unsigned char *bytes, uint32_t *character)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t length = bytes[0] < 0x80 ? 1 : bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;

	if (is_continuation(bytes[0]) || bytes[0] > 0xf4)
		return 0;
	*character = length == 1 ? bytes[0] : bytes[0] & (0x7fU >> length);
	for (size_t i = 1; i < length; i++) {
		if (!is_continuation(bytes[i]))
			return 0;
		*character = *character << 6 | (bytes[i] & 0x3f);
	}
	if (*character < least[length] || *character > 0x10ffff || *character >> 11 == 0x1b)
		return 0;
	return length;
}

static char *escape(const char *text, bool controls_too)
{
	const unsigned char *in = (const unsigned char *)text;
	char *copy = allocate(4 * strlen(text) + 1, 1), *out = copy;

	while (*in) {
		uint32_t character = 0;
		size_t length = decode(in, &character);
		/* The last two are no characters, and XML takes neither. */
		bool control = character < 0x20 || (character >= 0x7f && character < 0xa0) ||
			       character == 0xfffe || character == 0xffff;

		if (!length || (control && controls_too)) {
			out += snprintf(out, 5, "\\x%02x", *in++);
		} else {
			out = mempcpy(out, in, length);
			in += length;
		}
	}
	return copy;
}

char *text_as_utf8(const char *text)
{
	return escape(text, false);
}

char *text_printable(const char *text)
{
	return escape(text, true);
}

/* Our text is UTF-8 whatever the user's locale is. */
static size_t columns_of(uint32_t character)
{
	static locale_t utf8;
	locale_t former;
	int columns;

	if (character < 0x80)
		return 1;
	utf8 = utf8 ?: newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	former = uselocale(utf8);
	columns = wcwidth((wchar_t)character);
	uselocale(former);
	return columns < 0 ? 1 : (size_t)columns;
}

/* The bytes at the start of @text that fit in *@width columns, which become those they take. */
static size_t measure(const char *text, size_t *width)
{
	size_t bytes = 0, columns = 0;

	while (text[bytes]) {
		uint32_t character = 0;
		size_t length = decode((const unsigned char *)text + bytes, &character);
		size_t more = length ? columns_of(character) : 1;

		if (columns + more > *width)
			break;
		columns += more;
		bytes += length ?: 1;
	}
	*width = columns;
	return bytes;
}

size_t text_width(const char *text)
{
	size_t width = SIZE_MAX;

	measure(text, &width);
	return width;
}

void text_shorten(char *text, size_t width)
{
	if (text_width(text) <= width || !width)
		return;
	width--;
	text += measure(text, &width);
	text[0] = '~';
	text[1] = '\0';
}

bool text_to_number(const char *text, uint64_t most, uint64_t *number)
{
	char *end;

	if (!isdigit((unsigned char)*text))
		return false;
	errno = 0;
	*number = strtoull(text, &end, 10);
	return !errno && !*end && *number <= most;
}

bool text_starts_with(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

void text_copy(char *buffer, size_t size, const char *text)
{
	snprintf(buffer, size, "%s", text);
}

int text_find(const char *word, const char *const *words)
{
	for (int i = 0; words[i]; i++) {
		if (!strcmp(word, words[i]))
			return i;
	}
	return -1;
}

static size_t edit_distance(const char *typed, const char *word)
{
	size_t row[LONGEST_WORD + 1], length = strnlen(word, LONGEST_WORD);

	for (size_t j = 0; j <= length; j++)
		row[j] = j;
	for (size_t i = 0; typed[i] && i < 2UL * LONGEST_WORD; i++) {
		size_t diagonal = row[0]++;

		for (size_t j = 1; j <= length; j++) {
			size_t best = diagonal + (tolower((unsigned char)typed[i]) != word[j - 1]);

			diagonal = row[j];
			best = row[j] + 1 < best ? row[j] + 1 : best;
			row[j] = row[j - 1] + 1 < best ? row[j - 1] + 1 : best;
		}
	}
	return row[length];
}

void error_suggest(struct error *error, const char *word, const char *const *words)
{
	const char *nearest = NULL;
	size_t least = 3;

	for (size_t i = 0; words[i]; i++) {
		size_t distance = edit_distance(word, words[i]);

		if (distance < least && distance < strlen(words[i])) {
			least = distance;
			nearest = words[i];
		}
	}
	if (nearest) {
		error_append(error, "; did you mean '%s'?", nearest);
		return;
	}
	for (size_t i = 0; words[i]; i++)
		error_append(error, i ? ", %s" : "; expected one of: %s", words[i]);
}

const void *find_in_table(const void *table, size_t count, size_t size, const char *kind,
			  const char *name, struct error *error)
{
	const char **names AUTO_FREE = allocate(count + 1, sizeof(*names));

	for (size_t i = 0; i < count; i++) {
		const void *entry = (const char *)table + i * size;

		names[i] = *(const char *const *)entry;
		if (!strcmp(name, names[i]))
			return entry;
	}
	error_set(error, STATUS_INVALID, "unknown %s '%.80s'", kind, name);
	error_suggest(error, name, names);
	return NULL;
}

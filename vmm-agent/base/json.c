// SPDX-License-Identifier: GPL-2.0-only
#include "base/json.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"

#define MAX_DEPTH 16
#define DIGITS_IN_64_BITS 19
#define EXACT_IN_A_DOUBLE 0x1p53

void json_release(json_object **object)
{
	json_object_put(*object);
}

static int fail_at(const char *text, size_t offset, const char *cause, struct error *error)
{
	size_t line = 1, column = 1;

	for (size_t i = 0; i < offset && text[i]; i++) {
		line += text[i] == '\n';
		column = text[i] == '\n' ? 1 : column + 1;
	}
	return invalid(error, "line %zu, column %zu: %s", line, column, cause);
}

static int explain_syntax(const char *text, size_t offset, enum json_tokener_error cause,
			  struct error *error)
{
	const char *at = text + offset, *before = at, *hint = "";
	char *message AUTO_FREE = NULL;
	size_t digits = 0;

	while (digits < offset && strchr("0123456789", text[offset - digits - 1]))
		digits++;
	/* Older versions of json-c take the largest that they can hold instead. */
	if (cause == json_tokener_error_parse_number && digits >= DIGITS_IN_64_BITS) {
		message = format_text("the number %.*s is above the limit of 64 bits",
				      digits < 40 ? (int)digits : 40, at - digits);
		return fail_at(text, offset - digits, message, error);
	}
	while (before > text && strchr(" \t\r\n", before[-1]))
		before--;
	if (*at == '/' || *at == '#')
		hint = "; JSON has no comments";
	else if ((*at == '}' || *at == ']') && before > text && before[-1] == ',')
		hint = "; JSON allows no comma after the last item";
	message = format_text("%s at '%.*s'%s", json_tokener_error_desc(cause),
			      (int)strcspn(at, "\r\n") < 20 ? (int)strcspn(at, "\r\n") : 20, at,
			      hint);
	return fail_at(text, offset, message, error);
}

/* The end of the string that starts at @quote, in text that is known to be JSON. */
static const char *skip_string(const char *quote)
{
	const char *at = quote + 1;

	while (*at && *at != *quote)
		at += at[0] == '\\' && at[1] ? 2 : 1;
	return *at ? at + 1 : at;
}

static int note_key(json_object *seen, const char *start, const char *end, struct error *error)
{
	char *quoted AUTO_FREE = format_text("%.*s", (int)(end - start), start);
	json_object *key AUTO_JSON = json_tokener_parse(quoted);
	const char *name = key ? json_object_get_string(key) : quoted;

	if (json_has(seen, name) || strstr(quoted, "\\u0000"))
		return invalid(error, "the key %.80s %s", quoted,
			       strstr(quoted, "\\u0000") ? "has a NUL in it" : "appears twice");
	json_object_object_add(seen, name, NULL);
	return 0;
}

/* json-c silently keeps the last of two equal keys, so the text is looked at again. */
static int check_keys_differ(const char *text, struct error *error)
{
	json_object *open AUTO_JSON = json_object_new_array();

	for (const char *at = text, *next; *at; at = next) {
		size_t depth = json_length(open);

		next = *at == '"' || *at == '\'' ? skip_string(at) : at + 1;
		if (*at == '{')
			json_append_object(open);
		else if (*at == '}' && depth)
			json_object_array_del_idx(open, depth - 1, 1);
		else if (next > at + 1 && depth && next[strspn(next, " \t\r\n")] == ':' &&
			 note_key(json_object_array_get_idx(open, depth - 1), at, next, error))
			return fail_at(text, (size_t)(at - text), error->message, error);
	}
	return 0;
}

static int parse_with(const char *text, const char *stand_in, int flags, json_object **object,
		      struct error *error)
{
	json_tokener *tokener = json_tokener_new_ex(MAX_DEPTH);
	enum json_tokener_error cause;
	size_t end;

	if (!tokener)
		return failed(error, "out of memory");
	json_tokener_set_flags(tokener, flags);
	*object = json_tokener_parse_ex(tokener, stand_in, (int)strlen(text) + 1);
	cause = json_tokener_get_error(tokener);
	end = json_tokener_get_parse_end(tokener);
	json_tokener_free(tokener);

	if (cause == json_tokener_continue || (cause && end >= strlen(text)))
		return fail_at(text, end, "the text ends in the middle of the JSON", error);
	return cause ? explain_syntax(text, end, cause, error) : 0;
}

/* A strict json-c 0.18 takes each byte beyond ASCII for a control character, so it sees none. */
static int parse_strictly(const char *text, json_object **object, struct error *error)
{
	char *ascii AUTO_FREE = copy_text(text);

	for (char *at = ascii; *at; at++) {
		if (*at & 0x80)
			*at = '?';
	}
	if (parse_with(text, ascii, JSON_TOKENER_STRICT, object, error))
		return -1;
	if (!strcmp(ascii, text))
		return 0;
	json_object_put(*object);
	*object = NULL;
	return parse_with(text, text, JSON_TOKENER_VALIDATE_UTF8, object, error);
}

int json_parse(const char *text, json_object **object, struct error *error)
{
	json_object *parsed AUTO_JSON = NULL;

	if (!text[strspn(text, " \t\r\n")])
		return invalid(error, "it is empty; expected a JSON object");
	if (parse_strictly(text, &parsed, error))
		return -1;
	if (json_expect(parsed, json_type_object, error) || check_keys_differ(text, error))
		return -1;
	*object = json_object_get(parsed);
	return 0;
}

int json_read_file(const char *path, json_object **object, struct error *error)
{
	char *text AUTO_FREE = NULL;

	if (read_user_text(path, &text, error) || json_parse(text, object, error))
		return located(error, "%s", path);
	return 0;
}

const char *json_text(json_object *object)
{
	return json_object_to_json_string_ext(object, JSON_C_TO_STRING_NOSLASHESCAPE);
}

const char *json_pretty(json_object *object)
{
	return json_object_to_json_string_ext(object, JSON_C_TO_STRING_NOSLASHESCAPE |
							      JSON_C_TO_STRING_PRETTY |
							      JSON_C_TO_STRING_SPACED);
}

json_object *json_get(json_object *object, const char *key)
{
	return json_object_object_get(object, key);
}

bool json_has(json_object *object, const char *key)
{
	return json_object_object_get_ex(object, key, NULL);
}

int64_t json_int(json_object *object, const char *key)
{
	return json_object_get_int64(json_get(object, key));
}

bool json_flag(json_object *object, const char *key)
{
	return json_object_get_boolean(json_get(object, key));
}

const char *json_string(json_object *object, const char *key)
{
	const char *text = json_object_get_string(json_get(object, key));

	return text ? text : "";
}

size_t json_length(json_object *array)
{
	return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

int json_expect(json_object *value, json_type type, struct error *error)
{
	static const char *const names[] = {
		[json_type_boolean] = "true or false",
		[json_type_object] = "an object",
		[json_type_array] = "a list",
		[json_type_string] = "a string",
	};

	if (!json_object_is_type(value, type))
		return invalid(error, "expected %s, not %.80s", names[type], json_text(value));
	if (type == json_type_string &&
	    strlen(json_object_get_string(value)) != (size_t)json_object_get_string_len(value))
		return invalid(error, "%.80s has a NUL in it", json_text(value));
	return 0;
}

int json_check_keys(json_object *object, const char *const *keys, struct error *error)
{
	struct json_object_iter member;

	if (json_expect(object, json_type_object, error))
		return -1;
	json_object_object_foreachC(object, member) {
		if (text_find(member.key, keys) < 0) {
			error_set(error, STATUS_INVALID, "unknown key '%.80s'", member.key);
			error_suggest(error, member.key, keys);
			return -1;
		}
	}
	return 0;
}

int json_require(json_object *object, const char *key, struct error *error)
{
	return json_has(object, key) ? 0 : invalid(error, "'%s' is missing", key);
}

int json_as_number(json_object *value, uint64_t most, uint64_t *number, struct error *error)
{
	double real = json_object_get_double(value);

	if (isnan(real) || (!json_object_is_type(value, json_type_int) &&
			    !json_object_is_type(value, json_type_double)))
		return invalid(error, "expected a whole number, not %.80s", json_text(value));
	if (real < 0)
		return invalid(error, "%.80s is negative", json_text(value));
	/* A double has too few digits for a time in nanoseconds. */
	if (json_object_is_type(value, json_type_int) && json_object_get_uint64(value) <= most) {
		*number = json_object_get_uint64(value);
		return 0;
	}
	if (json_object_is_type(value, json_type_int) || !(real <= (double)most))
		return invalid(error, "%.80s is above the limit of %llu", json_text(value),
			       (unsigned long long)most);
	if (real > EXACT_IN_A_DOUBLE)
		return invalid(error, "%.80s is not exact; write it as digits alone",
			       json_text(value));
	if (real != (double)(uint64_t)real)
		return invalid(error, "%.80s is not a whole number", json_text(value));
	*number = (uint64_t)real;
	return 0;
}

int json_read_number(json_object *object, const char *key, uint64_t most, uint64_t *number,
		     struct error *error)
{
	if (json_has(object, key) && json_as_number(json_get(object, key), most, number, error))
		return located(error, "%s", key);
	return 0;
}

static int check_member(json_object *object, const char *key, json_type type, struct error *error)
{
	if (json_has(object, key) && json_expect(json_get(object, key), type, error))
		return located(error, "%s", key);
	return 0;
}

int json_read_bool(json_object *object, const char *key, bool *flag, struct error *error)
{
	if (json_has(object, key))
		*flag = json_flag(object, key);
	return check_member(object, key, json_type_boolean, error);
}

int json_read_string(json_object *object, const char *key, const char **text, struct error *error)
{
	if (json_has(object, key))
		*text = json_string(object, key);
	return check_member(object, key, json_type_string, error);
}

int json_require_string(json_object *object, const char *key, const char **text,
			struct error *error)
{
	return json_require(object, key, error) ?: json_read_string(object, key, text, error);
}

int json_read_either(json_object *object, const char *key, const char *off, const char *on,
		     bool *flag, struct error *error)
{
	const char *word = *flag ? on : off;

	if (json_read_string(object, key, &word, error))
		return -1;
	if (strcmp(word, off) != 0 && strcmp(word, on) != 0)
		return invalid(error, "%s: '%.80s' is neither '%s' nor '%s'", key, word, off, on);
	*flag = !strcmp(word, on);
	return 0;
}

int json_read_array(json_object *object, const char *key, json_object **array, struct error *error)
{
	if (json_has(object, key))
		*array = json_get(object, key);
	return check_member(object, key, json_type_array, error);
}

int json_check_version(json_object *object, struct error *error)
{
	uint64_t version = 0;

	if (json_require(object, "version", error) ||
	    json_read_number(object, "version", UINT32_MAX, &version, error))
		return -1;
	if (version != 1)
		return invalid(error, "version: %llu is not known; this tt-vm reads version 1",
			       (unsigned long long)version);
	return 0;
}

json_object *json_new_string(const char *text)
{
	char *valid AUTO_FREE = text_as_utf8(text);

	return json_object_new_string(valid);
}

void json_put_int(json_object *object, const char *key, int64_t value)
{
	json_object_object_add(object, key, json_object_new_int64(value));
}

void json_put_bool(json_object *object, const char *key, bool value)
{
	json_object_object_add(object, key, json_object_new_boolean(value));
}

void json_put_string(json_object *object, const char *key, const char *text)
{
	json_object_object_add(object, key, json_new_string(text));
}

json_object *json_put_array(json_object *object, const char *key)
{
	if (!json_has(object, key))
		json_object_object_add(object, key, json_object_new_array());
	return json_get(object, key);
}

json_object *json_put_object(json_object *object, const char *key)
{
	if (!json_has(object, key))
		json_object_object_add(object, key, json_object_new_object());
	return json_get(object, key);
}

void json_put_words(json_object *object, const char *key, const char *text)
{
	char *copy AUTO_FREE = copy_text(text), *rest = copy;

	while (rest)
		json_object_array_add(json_put_array(object, key),
				      json_new_string(strsep(&rest, ",")));
}

json_object *json_append_object(json_object *array)
{
	json_object *object = json_object_new_object();

	json_object_array_add(array, object);
	return object;
}

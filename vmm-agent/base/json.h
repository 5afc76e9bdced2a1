/* SPDX-License-Identifier: GPL-2.0-only */
/* Strict reading and brief writing, on json-c. */
#ifndef BASE_JSON_H
#define BASE_JSON_H

#include <json-c/json.h>
#include <stdbool.h>

#include "base/error.h"

#define AUTO_JSON CLEANUP(json_release)

void json_release(json_object **object);

/* The text must be one object. An error gives the line and column. */
int json_parse(const char *text, json_object **object, struct error *error);
int json_read_file(const char *path, json_object **object, struct error *error);
/* Valid until @object changes. */
const char *json_text(json_object *object);
const char *json_pretty(json_object *object);

/* NULL if @object is no object or has no such member. */
json_object *json_get(json_object *object, const char *key);
bool json_has(json_object *object, const char *key);
/* For what we wrote ourselves: 0, false or "" if missing. */
int64_t json_int(json_object *object, const char *key);
bool json_flag(json_object *object, const char *key);
const char *json_string(json_object *object, const char *key);
/* 0 if it is no array. */
size_t json_length(json_object *array);

#define json_for_each(item, array)                                            \
	for (size_t item##_index = 0;                                         \
	     item##_index < json_length(array) &&                             \
	     ((item) = json_object_array_get_idx(array, item##_index), true); \
	     item##_index++)

/* For what users wrote. Errors name the key. A missing member leaves the result alone. */
int json_expect(json_object *value, json_type type, struct error *error);
int json_check_keys(json_object *object, const char *const *keys, struct error *error);
int json_require(json_object *object, const char *key, struct error *error);
int json_as_number(json_object *value, uint64_t most, uint64_t *number, struct error *error);
int json_read_number(json_object *object, const char *key, uint64_t most, uint64_t *number,
		     struct error *error);
int json_read_bool(json_object *object, const char *key, bool *flag, struct error *error);
int json_read_string(json_object *object, const char *key, const char **text, struct error *error);
int json_require_string(json_object *object, const char *key, const char **text,
			struct error *error);
/* One of two words. */
int json_read_either(json_object *object, const char *key, const char *off, const char *on,
		     bool *flag, struct error *error);
int json_read_array(json_object *object, const char *key, json_object **array, struct error *error);
/* Requires "version": 1. */
int json_check_version(json_object *object, struct error *error);

json_object *json_new_string(const char *text);
void json_put_int(json_object *object, const char *key, int64_t value);
void json_put_bool(json_object *object, const char *key, bool value);
void json_put_string(json_object *object, const char *key, const char *text);
/* As an array of what stands between the commas. */
void json_put_words(json_object *object, const char *key, const char *text);
/* These return the member, which they create if it is missing. */
json_object *json_put_array(json_object *object, const char *key);
json_object *json_put_object(json_object *object, const char *key);
json_object *json_append_object(json_object *array);

#endif /* BASE_JSON_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* A report as one page that needs no other file, and has no script. */
#ifndef VERIFY_HTML_H
#define VERIFY_HTML_H

#include "base/json.h"

/* To standard output. @dump is the agent's, and @examination the doctor's. */
void html_print(json_object *report, json_object *dump, json_object *examination);

#endif /* VERIFY_HTML_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Tells the scheduler whether a claim that it wants to put on this node has its slots. Under driver_lock. */
#ifndef DRA_ANSWERS_H
#define DRA_ANSWERS_H

#include "base/json.h"

enum answer { ANSWER_NOT_ASKED_FOR, ANSWER_AWAITED, ANSWER_HELD, ANSWER_REFUSED };

enum answer answer_of(json_object *claim);
/* A @refusal of NULL says that the slots are held. */
int answer_send(json_object *claim, const struct error *refusal, struct error *error);

#endif /* DRA_ANSWERS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Holds back a notice that keeps coming, so that it fills no disk and pushes nothing else out of
 * the history. The latest is stored once a minute, with the number of those that were left out.
 * From any thread.
 */
#ifndef HOST_STORMS_H
#define HOST_STORMS_H

#include "base/json.h"

/* May @notice be stored now? If it may, this adds "left_out" to it where some were. */
bool storms_let_pass(json_object *notice);
/* The caller takes over one that was held back and is due, or any with @at_once. NULL if none is. */
json_object *storms_take_held(bool at_once);

#endif /* HOST_STORMS_H */

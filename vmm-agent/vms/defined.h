/* SPDX-License-Identifier: GPL-2.0-only */
/* The domains that start by themselves or keep their room, as their files last had it. From any thread. */
#ifndef VMS_DEFINED_H
#define VMS_DEFINED_H

#include "libvirt/definitions.h"

/* Takes over @list. */
void defined_replace_all(struct definitions *list);
/* Reads libvirt's file again, so only in a lane. Says if the domain is or was among these. */
bool defined_refresh(const char *name);
/* Adds copies to @list: of all, or of the one that definitions_find() chooses, if any. */
void defined_copy_all(struct definitions *list);
void defined_copy_one(const char *name, const char *uuid, struct definitions *list);
bool defined_keeps(const char *name, const char *uuid);

#endif /* VMS_DEFINED_H */

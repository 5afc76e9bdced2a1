/* SPDX-License-Identifier: GPL-2.0-only */
/* What tools/ask sends to guests/network. */
#ifndef LAB_ASK_H
#define LAB_ASK_H

#include <stdint.h>

#define ASK_PORT 7

enum { ASK_ECHO, ASK_MARK, ASK_FLOOD };

/* With its headers, a frame of 126 bytes, like one of IEC 61850's sampled values. */
struct request {
	uint32_t kind;
	uint32_t number;
	char filling[76];
};

#endif

/* SPDX-License-Identifier: GPL-2.0-only */
/* Looks at programs when Linux tells of a change in one, or when a look is due. */
#ifndef WATCHING_PROGRAM_NEWS_H
#define WATCHING_PROGRAM_NEWS_H

#include <systemd/sd-event.h>

#include "base/error.h"

int program_news_start(sd_event *loop, struct error *error);
/* From the main loop. */
void program_news_look_soon(void);

#endif /* WATCHING_PROGRAM_NEWS_H */

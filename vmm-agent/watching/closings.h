/* SPDX-License-Identifier: GPL-2.0-only */
/* Publishes the closing record of each task that has ended. On the main loop only. */
#ifndef WATCHING_CLOSINGS_H
#define WATCHING_CLOSINGS_H

void closings_publish(void);

#endif /* WATCHING_CLOSINGS_H */

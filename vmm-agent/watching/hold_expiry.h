/* SPDX-License-Identifier: GPL-2.0-only */
/* The timer that ends holds. On the main loop only. */
#ifndef WATCHING_HOLD_EXPIRY_H
#define WATCHING_HOLD_EXPIRY_H

/* Frees the holds that have expired, and will free the others when they do. */
void hold_expiry_watch(void);

#endif /* WATCHING_HOLD_EXPIRY_H */

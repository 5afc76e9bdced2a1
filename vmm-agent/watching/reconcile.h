/* SPDX-License-Identifier: GPL-2.0-only */
/* Brings the kernel in line with libvirt, after anything that the hook does not tell of. */
#ifndef WATCHING_RECONCILE_H
#define WATCHING_RECONCILE_H

/* In the domain's lane. */
void reconcile(const char *name);

/* From any thread. */
void reconcile_soon(const char *name);
void reconcile_all_soon(void);
/* For when room may have come free. */
void reconcile_degraded_soon(void);

#endif /* WATCHING_RECONCILE_H */

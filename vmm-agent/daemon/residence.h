/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps what the main loop needs in memory, so that no page of it has to come from a disk that hangs. */
#ifndef DAEMON_RESIDENCE_H
#define DAEMON_RESIDENCE_H

void residence_lock(void);

#endif /* DAEMON_RESIDENCE_H */

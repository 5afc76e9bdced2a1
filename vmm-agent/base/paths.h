/* SPDX-License-Identifier: GPL-2.0-only */
/* Where the agent keeps its own files. */
#ifndef BASE_PATHS_H
#define BASE_PATHS_H

/* In memory, so it never waits for a disk, and is empty after a reboot. */
#define RUN_FOLDER "/run/tt-vm"
#define STATE_FOLDER "/var/lib/tt-vm"
#define RECORDING_FOLDER STATE_FOLDER "/recordings"

#endif /* BASE_PATHS_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* A schedule's tasks in a file, as /dev/ssm gave them. It means nothing after a reboot. */
#ifndef DEVICE_SCHEDULE_FILE_H
#define DEVICE_SCHEDULE_FILE_H

#include "device/device.h"

int schedule_save(const struct schedule *schedule, const char *path, struct error *error);
/* Without its cores. Returns false if the file is missing or incomplete. */
bool schedule_load(struct schedule *schedule, const char *path);

#endif /* DEVICE_SCHEDULE_FILE_H */

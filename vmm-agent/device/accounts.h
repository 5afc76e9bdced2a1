/* SPDX-License-Identifier: GPL-2.0-only */
/* What the module has seen of how tasks fare: losses, accounts, closing records and recordings. */
#ifndef DEVICE_ACCOUNTS_H
#define DEVICE_ACCOUNTS_H

#include "device/device.h"

/* Gives each task its loss and its account. Returns false if the module is too old for the first. */
bool schedule_read_losses(struct schedule *schedule);
/* The same, and no later call gets the accounts' news again. */
bool schedule_take_news(struct schedule *schedule);
/* The oldest that nobody has taken. False if there is none. */
bool device_take_closing(struct ssm_ioc_closing *closing);
/* Lets the core's recorder go on. @moments is NULL or has room for SSM_MOMENTS. Returns their number. */
size_t device_take_recording(u32 core, struct ssm_ioc_moment *moments);

#endif /* DEVICE_ACCOUNTS_H */

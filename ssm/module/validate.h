/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The form of a request; its numbers are the core's to check. This needs no kernel, so
 * the fuzzer runs it too.
 */
#ifndef SSM_VALIDATE_H
#define SSM_VALIDATE_H

#include "../core/model.h"
#include "../include/ssm_ioctl.h"

bool ssm_binding_valid(const struct ssm_ioc_binding *binding);
bool ssm_change_header_valid(const struct ssm_ioc_change *change);
bool ssm_change_tasks_valid(const struct ssm_ioc_change *change, const struct ssm_ioc_task *tasks);

#endif /* SSM_VALIDATE_H */

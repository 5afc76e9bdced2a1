/* SPDX-License-Identifier: GPL-2.0-only */
/* libvirt's files about running domains. Reading them needs no call to libvirt. */
#ifndef LIBVIRT_STATUS_FILE_H
#define LIBVIRT_STATUS_FILE_H

#include "model/vm.h"

/* libvirt replaces NAME.xml there after every change to a running domain. */
#define STATUS_FOLDER "/run/libvirt/qemu"
/* It writes this one whenever its QEMU driver starts. */
#define STATUS_DRIVER_FILE "driver.pid"

/* The name of the domain that this file of the folder is about, or NULL. */
char *status_file_domain(const char *file);
/* Fills in QEMU's PID and the TID of each online vCPU. */
int status_file_find_threads(struct vm *vm, struct error *error);
/* Checks that each online vCPU has a thread, and that it is one of QEMU's. */
int status_file_check_threads(const struct vm *vm, struct error *error);

#endif /* LIBVIRT_STATUS_FILE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The socket at which the kubelet finds the driver. Only root can connect to it. */
#ifndef DRA_PLUGIN_SOCKET_H
#define DRA_PLUGIN_SOCKET_H

#include "base/error.h"

/* Serves it in threads of its own, and makes it anew if it is removed. */
int plugin_socket_start(struct error *error);

#endif /* DRA_PLUGIN_SOCKET_H */

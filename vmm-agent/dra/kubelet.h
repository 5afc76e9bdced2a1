/* SPDX-License-Identifier: GPL-2.0-only */
/* The calls that the kubelet makes: it registers the driver, and has claims prepared and unprepared. */
#ifndef DRA_KUBELET_H
#define DRA_KUBELET_H

#include "dra/grpc.h"

extern const struct grpc_method kubelet_methods[];

/* Has a kubelet accepted the driver, and not since rejected it? */
bool kubelet_has_registered(void);

#endif /* DRA_KUBELET_H */

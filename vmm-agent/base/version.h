/* SPDX-License-Identifier: GPL-2.0-only */
/* The version that both programs report. */
#ifndef BASE_VERSION_H
#define BASE_VERSION_H

#define TT_VM_VERSION "0.1.0"

#endif /* BASE_VERSION_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The checker, as the resource agent ocf:tt-vm:Admission. */
#ifndef PACEMAKER_OCF_H
#define PACEMAKER_OCF_H

/* Returns the exit status that the OCF standard asks for. */
int ocf_act(const char *action);

#endif /* PACEMAKER_OCF_H */

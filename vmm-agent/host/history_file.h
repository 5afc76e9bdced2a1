/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps notices on a host whose journal does not. From any thread, and no disk holds it up. */
#ifndef HOST_HISTORY_FILE_H
#define HOST_HISTORY_FILE_H

void history_file_append(const char *json);
/* Before the agent ends. */
void history_file_await(void);

#endif /* HOST_HISTORY_FILE_H */

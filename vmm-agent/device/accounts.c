// SPDX-License-Identifier: GPL-2.0-only
#include "device/accounts.h"

#include <stdlib.h>

static bool read_losses(struct schedule *schedule)
{
	struct ssm_ioc_losses request = { .nr_losses = (u32)schedule->nr_tasks };

	free(schedule->losses);
	schedule->losses = allocate(schedule->nr_tasks, sizeof(*schedule->losses));
	request.losses = (uintptr_t)schedule->losses;
	for (size_t i = 0; i < schedule->nr_tasks; i++)
		schedule->losses[i].id = schedule->infos[i].id;
	if (schedule->nr_tasks && device_call(SSM_IOC_LOSSES, &request))
		return false;
	for (size_t i = 0; i < schedule->nr_tasks; i++)
		schedule->tasks[i].loss = &schedule->losses[i];
	return true;
}

static bool read_both(struct schedule *schedule, u32 flags)
{
	struct ssm_ioc_accounts request = { .nr_accounts = (u32)schedule->nr_tasks,
					    .flags = flags };
	bool has_accounts;

	if (!read_losses(schedule))
		return false;
	free(schedule->accounts);
	schedule->accounts = allocate(schedule->nr_tasks, sizeof(*schedule->accounts));
	request.accounts = (uintptr_t)schedule->accounts;
	for (size_t i = 0; i < schedule->nr_tasks; i++)
		schedule->accounts[i].id = schedule->infos[i].id;
	has_accounts = schedule->nr_tasks && !device_call(SSM_IOC_ACCOUNTS, &request);
	for (size_t i = 0; i < schedule->nr_tasks; i++)
		schedule->tasks[i].account = has_accounts ? &schedule->accounts[i] : NULL;
	return true;
}

bool schedule_read_losses(struct schedule *schedule)
{
	return read_both(schedule, 0);
}

bool schedule_take_news(struct schedule *schedule)
{
	return read_both(schedule, SSM_ACCOUNTS_TAKE_NEWS);
}

bool device_take_closing(struct ssm_ioc_closing *closing)
{
	return !device_call(SSM_IOC_CLOSING, closing);
}

size_t device_take_recording(u32 core, struct ssm_ioc_moment *moments)
{
	struct ssm_ioc_recording request = { .moments = (uintptr_t)moments, .core = core };

	return device_call(SSM_IOC_RECORDING, &request) ? 0 : request.nr_moments;
}

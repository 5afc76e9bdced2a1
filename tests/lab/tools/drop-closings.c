// SPDX-License-Identifier: GPL-2.0-only
/* Takes the module's closing records, so that no scenario hears of an earlier one's tasks. */
#include <fcntl.h>
#include <sys/ioctl.h>

#include "ssm/include/ssm_ioctl.h"

int main(void)
{
	int device = open("/dev/ssm", O_RDWR | O_CLOEXEC);
	struct ssm_ioc_closing closing;

	while (!ioctl(device, SSM_IOC_CLOSING, &closing))
		continue;
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only
/* /dev/ssm, and those of its calls that need no admission. */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "witness.h"

static int remove_all_or_none(const u32 *ids, u32 count)
{
	guard(ssm)();
	if (!ssm_schedule)
		return -ENXIO;
	ssm_reap();

	for (u32 i = 0; i < count; i++) {
		if (!xa_load(&ssm_tasks, ids[i]))
			return -ENOENT;
	}
	for (u32 i = 0; i < count; i++) {
		struct ssm_host_task *task = xa_load(&ssm_tasks, ids[i]);

		/* It is gone if the list names it twice. */
		if (task)
			ssm_host_task_destroy(task);
	}
	return 0;
}

static long remove_tasks(const struct ssm_ioc_remove __user *argument)
{
	struct ssm_ioc_remove request;
	u32 *ids;
	int err;

	if (copy_from_user(&request, argument, sizeof(request)))
		return -EFAULT;
	if (request.reserved || !request.nr_ids || request.nr_ids > 2 * SSM_MAX_TASKS)
		return -EINVAL;
	ids = vmemdup_array_user(u64_to_user_ptr(request.ids), request.nr_ids, sizeof(*ids));
	if (IS_ERR(ids))
		return PTR_ERR(ids);
	err = remove_all_or_none(ids, request.nr_ids);
	kvfree(ids);
	return err;
}

static struct ssm_host_task *find_task(u32 id)
{
	if (!ssm_schedule)
		return ERR_PTR(-ENXIO);
	ssm_reap();
	return xa_load(&ssm_tasks, id) ?: ERR_PTR(-ENOENT);
}

static int bind_task(const struct ssm_ioc_bind *request)
{
	struct ssm_host_task *task;
	struct ssm_job_spec first_job;
	int err;

	guard(ssm)();
	task = find_task(request->id);
	if (IS_ERR(task))
		return PTR_ERR(task);
	if (!ssm_task_jobs(&task->scheduled, &first_job, 1))
		return -ENOENT;
	err = ssm_host_task_bind(task, &request->binding, first_job.core);
	if (!err && *request->name)
		strscpy(task->name, request->name);
	return err;
}

static long bind(const struct ssm_ioc_bind __user *argument)
{
	struct ssm_ioc_bind request;

	if (copy_from_user(&request, argument, sizeof(request)))
		return -EFAULT;
	if (request.reserved || !ssm_binding_valid(&request.binding) ||
	    !memchr(request.name, 0, sizeof(request.name)))
		return -EINVAL;
	return bind_task(&request);
}

static long unbind(const u32 __user *argument)
{
	struct ssm_host_task *task;
	u32 id;

	if (get_user(id, argument))
		return -EFAULT;
	guard(ssm)();
	task = find_task(id);
	if (IS_ERR(task))
		return PTR_ERR(task);
	ssm_host_task_unbind(task);
	return 0;
}

static long device_ioctl(struct file *file, unsigned int command, unsigned long number)
{
	void __user *argument = (void __user *)number;

	if (command == SSM_IOC_STATE)
		return ssm_ioctl_state(argument);
	if (command == SSM_IOC_LOSSES)
		return ssm_ioctl_losses(argument);
	if (command == SSM_IOC_ACCOUNTS)
		return ssm_ioctl_accounts(argument);
	if (_IOC_TYPE(command) != SSM_IOC_MAGIC)
		return -ENOTTY;
	if (!capable(CAP_SYS_NICE))
		return -EPERM;

	switch (command) {
	case SSM_IOC_ADMIT:
	case SSM_IOC_SUBMIT:
	case SSM_IOC_SWITCH:
		return ssm_ioctl_change(command, argument);
	case SSM_IOC_REMOVE:
		return remove_tasks(argument);
	case SSM_IOC_BIND:
		return bind(argument);
	case SSM_IOC_UNBIND:
		return unbind(argument);
	case SSM_IOC_CLOSING:
		return ssm_ioctl_closing(argument);
	case SSM_IOC_RECORDING:
		return ssm_ioctl_recording(argument);
	default:
		return -ENOTTY;
	}
}

static const struct file_operations operations = {
	.owner = THIS_MODULE,
	.open = ssm_notices_open,
	.read = ssm_notices_read,
	.poll = ssm_notices_poll,
	.unlocked_ioctl = device_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "ssm",
	.mode = 0600,
	.fops = &operations,
};

int __init ssm_device_init(void)
{
	return misc_register(&device);
}

void ssm_device_exit(void)
{
	misc_deregister(&device);
}

"""sysfs and /dev/ssm, used without the agent."""

from checks import assert_kept

INVALID = """no-tasks too-many-tasks too-many-jobs job-count-differs unknown-flag
    unknown-task-flag reserved-field unterminated-name no-tt-core absurd-core no-period no-budget
    offset-wraps overlapping-windows kernel-thread periodic-submit take-the-policy
    too-many-losses too-many-accounts recording-of-no-core tried-with-no-jobs""".split()
ERRORS = {
    **dict.fromkeys(INVALID, "EINVAL"),
    **dict.fromkeys(["null-tasks", "read-only-tasks", "null-state", "null-losses"], "EFAULT"),
    "null-accounts": "EFAULT",
    **dict.fromkeys(["unknown-id", "remove-unknown", "bind-unknown", "unbind-unknown"], "ENOENT"),
    **dict.fromkeys(["no-such-thread", "thread-of-another-process"], "ESRCH"),
    "the-caller": "EDEADLK", "second-does-not-fit": "ENOSPC", "one-thread-twice": "EBUSY",
    "unknown-ioctl": "ENOTTY", "no-room-for-state": "E2BIG", "tried-but-does-not-fit": "ENOSPC",
}


def probe(lab, prefix=""):
    return dict(line.split() for line in lab.run(f"{prefix} device-probe").splitlines())


def test_faulty_calls_fail_and_change_nothing(lab):
    assert probe(lab) == {**ERRORS, "policy-afterwards": "0", "valid": "OK", "event": "OK"}
    assert lab.tt_vm("status")["nr_tasks"] == 0


def test_changes_need_cap_sys_nice(lab):
    results = probe(lab, "setpriv --bounding-set -sys_nice")
    assert results["valid"] == results["bind-unknown"] == results["remove-unknown"] == "EPERM"
    assert lab.run("stat -c %a /dev/ssm") == "600"


def test_sysfs(lab):
    def refuses(name, value, cause):
        lab.fails(f"echo '{value}' >/sys/kernel/ssm/{name}", 1, cause)

    refuses("slot_ns", 1000000, "busy")
    refuses("state", "paused", "Invalid")
    lab.run("echo stopped >/sys/kernel/ssm/state")
    lab.fails("tt-vm list", 1, "the schedule is stopped")
    refuses("slot_ns", 999, "out of range")
    refuses("slot_ns", "3ms", "Invalid")
    refuses("cores", "2-99", "out of range")
    refuses("housekeeping", "3 2", "out of range")
    lab.run("echo 0-3 >/sys/kernel/ssm/cores")
    refuses("state", "running", "Invalid")
    # Linux could not live on a microsecond in every twenty.
    lab.run("cd /sys/kernel/ssm; echo local >manager; echo 1000 >slot_ns; echo 1 20 >housekeeping")
    refuses("state", "running", "Invalid")

    lab.run("cd /sys/kernel/ssm; echo central >manager; "
            "echo 3 >cores; echo 2500000 >slot_ns; echo 2 10 >housekeeping; "
            "echo running >state")
    status = lab.tt_vm("status")
    assert (status["slot_ns"], status["cores"]) == (2500000, [3])
    assert status["housekeeping"] == {"budget": 2, "period": 10}
    promise = lab.run_task("--budget 5ms --period 12.5ms")
    trace = lab.trace()
    assert (list(trace.timers), trace.slot_ns, promise.budget) == ([3], 2500000, 2)
    assert_kept(trace, [promise])

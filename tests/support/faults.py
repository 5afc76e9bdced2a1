"""Small deliberate faults, each with a test of `make test` that must catch it."""

from typing import NamedTuple


class Fault(NamedTuple):
    file: str
    sound: str
    faulty: str
    caught_by: str
    # What the failure must say, so that it is this fault that was caught.
    words: str


def scenario(file, name):
    return f"tests/scenarios/test_{file}.py::test_{name}"


SLOTS = "kernel/sched/tt/slots.c"
IN_ITS_SLOTS = scenario("class", "a_thread_runs_in_its_slots_and_lower_classes_get_the_rest")
GUESTS = scenario("vms", "guests_get_their_slots_beside_hogs_and_while_another_comes_and_goes")

FAULTS = {
    "late-timer": Fault(
        SLOTS, "\treturn start_of(until);",
        "\treturn start_of(until) + (until % 11 ? 0 : tt_timetable.slot_ns * 2 / 5);",
        GUESTS, "the timer was set for 400000 ns after"),
    "slow-dispatch": Fault(
        SLOTS, "\trq_lock(rq, &rf);\n\ttask =",
        "\twhile (slot % 23 == 0 && ktime_get() < start_of(slot) + 150000)\n\t\t;\n"
        "\trq_lock(rq, &rf);\n\ttask =",
        GUESTS, "us of this turn"),
    "skipped-turn": Fault(
        SLOTS, "\ttt_set_slot_task(rq, task);", "\ttt_set_slot_task(rq, slot % 12 ? task : NULL);",
        IN_ITS_SLOTS, "slots in its window"),
    "futex-holder-before-owner": Fault(
        "kernel/sched/tt/holders.c", "owns_pi_futex(p) ? TT_USER_HOLDER : TT_KERNEL_HOLDER",
        "owns_pi_futex(p) ? TT_KERNEL_HOLDER : TT_KERNEL_HOLDER",
        scenario("locks", "a_holder_that_never_unlocks_takes_nobodys_slot"), "us of this turn"),
    "wrong-owner": Fault(
        "ssm/module/manager.c", "\tif (task)\n\t\treturn &container_of(",
        "\tif (task && slot % 13 == 0 && xa_load(&ssm_tasks, 1))\n"
        "\t\treturn &((struct ssm_host_task *)xa_load(&ssm_tasks, 1))->dispatched;\n"
        "\tif (task)\n\t\treturn &container_of(",
        IN_ITS_SLOTS, "in all"),
    "over-admission": Fault(
        "ssm/core/check.c", "refusal->needed > question->cycle)",
        "refusal->needed > question->cycle + 1)",
        scenario("vms", "what_does_not_fit_is_refused_whole_with_the_reason"), "assert 0 == 1"),
    "module-leaks-a-reservation": Fault(
        "ssm/module/tasks.c", "(left && (task->flags & SSM_TASK_TRANSIENT))",
        "(left && (task->flags & SSM_TASK_TRANSIENT) && !task->scheduled.period)",
        scenario("class", "a_fatal_signal_ends_a_thread_outside_its_slot_at_once"),
        "assert not lab.tasks()"),
    "module-misses-a-lock": Fault(
        "ssm/module/state.c", "\tguard(ssm)();\n\tif", "\tif",
        scenario("torture", "torture_leaves_no_warning_hang_or_leak"), "ssm_reap"),
    "renamed-sysfs-file": Fault(
        "ssm/module/sysfs.c", "__ATTR(lead_ns,", "__ATTR(lead,",
        scenario("upgrade", "commands_and_requests_get_the_answers_that_they_got"), "lead_ns"),
    "agent-leaks-a-reservation": Fault(
        "vmm-agent/host/owner.c", "\treturn device_remove(", "\treturn device_unbind(",
        scenario("life_cycle", "a_start_that_fails_after_the_reservation"), "still not so"),
    "agent-leaves-qemu-on-tt-cores": Fault(
        "vmm-agent/host/threads.c", "may_stay(vm, tid, &schedule) ? 0",
        "may_stay(vm, tid, &schedule) || tid == vm->pid ? 0",
        GUESTS, "(thread.policy, thread.allowed)"),
    "agent-overlooks-vhost-workers": Fault(
        "vmm-agent/host/io_threads.c", '"vhost-"', '"vhost/"',
        scenario("io", "io_threads_get_slots_with_their_vm_and_as_they_are_plugged_in"),
        "still not so"),
    "agent-misses-a-lock": Fault(
        "vmm-agent/daemon/errands.c",
        "\tpthread_mutex_lock(&lock);\n\terrand = STAILQ_FIRST(&for_loop);\n"
        "\tSTAILQ_REMOVE_HEAD(&for_loop, link);\n\tpthread_mutex_unlock(&lock);\n",
        "\terrand = STAILQ_FIRST(&for_loop);\n\tSTAILQ_REMOVE_HEAD(&for_loop, link);\n",
        scenario("agent_threads", "no_data_race"), "ThreadSanitizer: data race"),
}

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
ALARMS = "kernel/sched/tt/alarms.c"
SERVER = "ssm/core/server.c"
OWN_CALLS = "kernel/stock/own_calls.c"
INTRUDERS = "kernel/stock/intruders.c"
LONG_CALL = scenario("own_calls", "a_long_system_call_ends_with_its_turn")
STORM = scenario("who_pays", "a_storm_of_wake_ups")

FAULTS = {
    "late-timer": Fault(
        SLOTS, "start_of(until);\n\thousekeeping =",
        "start_of(until) + (until % 11 ? 0 : tt_timetable.slot_ns * 2 / 5);\n\thousekeeping =",
        GUESTS, "the timer was set for 400000 ns after"),
    "slow-dispatch": Fault(
        SLOTS, "\ttt_stop_watching_alarm(rq);\n",
        "\twhile (slot % 23 == 0 && ktime_get() < start_of(slot) + 150000)\n\t\t;\n"
        "\ttt_stop_watching_alarm(rq);\n",
        GUESTS, "us of this turn"),
    "skipped-turn": Fault(
        SLOTS, "task = unlikely(housekeeping) ? NULL", "task = housekeeping || !(slot % 12) ? NULL",
        IN_ITS_SLOTS, "slots in its window"),
    "futex-holder-before-owner": Fault(
        "kernel/sched/tt/holders.c", "owns_pi_futex(p) ? TT_USER_HOLDER : TT_KERNEL_HOLDER",
        "owns_pi_futex(p) ? TT_KERNEL_HOLDER : TT_KERNEL_HOLDER",
        scenario("locks", "a_holder_that_never_unlocks_takes_nobodys_slot"), "us of this turn"),
    "sleepers-timer-is-not-held": Fault(
        ALARMS, "sleep_timer ?: p->tt.vcpu_timer,", "sleep_timer ? NULL : p->tt.vcpu_timer,",
        scenario("who_pays", "a_crowd_of_threads_whose_timers_expire_in_its_turn"),
        "it did less work"),
    "vcpus-timer-is-not-held": Fault(
        ALARMS, "sleep_timer ?: p->tt.vcpu_timer,", "sleep_timer,",
        scenario("who_pays", "a_crowd_of_halting_vcpus_whose_timers_expire_in_its_turn"),
        "it did less work"),
    "holders-timer-is-lost": Fault(
        "kernel/sched/tt/class.c", "\tif (next)\n\t\ttt_hold_parked_timer(rq, p);",
        "\tif (next && tt_has_timer(p))\n\t\ttt_hold_timers(rq, p);",
        scenario("timed_sleeps", "it_never_ends_early_and_hardly_late"), "timed-sleep holder"),
    "held-timer-ends-early": Fault(
        ALARMS, "if (left > 0 || timer->function(", "if (timer->function(",
        scenario("timed_sleeps", "it_follows_a_step_of_its_own_clock_and_of_no_other"),
        "assert 0 <= -"),
    "held-timer-misses-a-step": Fault(
        "kernel/sched/tt/bind.c", "\t\tif (is_stale)\n", "\t\tif (is_stale && !p->pid)\n",
        scenario("timed_sleeps", "it_follows_a_step_of_its_own_clock_and_of_no_other"),
        "sleep.late < latest"),
    "unbinding-keeps-the-timer": Fault(
        "kernel/sched/tt/bind.c", "\t\ttt_release_timers(scope.rq, p);\n", "",
        scenario("timed_sleeps", "it_ends_on_time_after_its_task_has_changed_or_gone"),
        "unbound.late < MS"),
    "device-timer-is-not-held": Fault(
        ALARMS, "\thold(p->tt.device_timer, &p->tt.held_device_timer);\n", "",
        scenario("guest_timers",
                 "a_busy_guest_gets_every_tick_and_its_neighbour_no_interrupt[class]"),
        "its timers fired in the neighbour's turn"),
    "stock-gate-stays-open": Fault(
        "kernel/stock/slots.c", "\tif (former)\n\t\ttt_close_gate(former);",
        # Only now and then, or the core's kernel threads would starve and the lab would hang.
        "\tif (former && (owner || jiffies % 4))\n\t\ttt_close_gate(former);",
        IN_ITS_SLOTS + "[stock]", "slots in its window"),
    "stock-intruder-gets-no-notice": Fault(
        INTRUDERS, "\t\tgive_notice(core, p);",
        "\t\tif (p->rt_priority < 99)\n\t\t\tgive_notice(core, p);",
        scenario("class", "it_is_above_fifo_99_and_deadline[stock]"), "0 slots in its window"),
    "stock-intruder-is-not-lowered": Fault(
        INTRUDERS, "if (priority >= TT_PRIORITY &&", "if (priority >= MAX_RT_PRIO &&",
        LONG_CALL + "[stock-sibling]", "it lost its turn"),
    "stock-raised-thread-goes-unseen": Fault(
        "kernel/stock/switches.c", "(!binding || (p->pi_top_task", "(binding && (p->pi_top_task",
        scenario("own_calls",
                 "a_program_that_is_raised_just_as_a_turn_begins_gives_way[stock-to-fifo]"),
        "it lost its turn"),
    "stock-boosted-thread-stays": Fault(
        "kernel/stock/helpers.c", "\tif (evictee)\n\t\ttt_evict(evictee);\n", "",
        LONG_CALL + "[stock-boosted]", "it lost its turn"),
    "stock-user-may-not-set-a-priority": Fault(
        OWN_CALLS, "\tattr->sched_flags |= SCHED_FLAG_RESET_ON_FORK;\n", "",
        scenario("own_calls", "a_priority_that_linux_allows_is_kept_for_later[stock-user]"),
        "EPERM"),
    "stock-user-may-set-any-priority": Fault(
        OWN_CALLS, "if (!privileged && priority >", "if (privileged && priority >",
        scenario("own_calls", "a_priority_that_linux_allows_is_kept_for_later[stock-too-high]"),
        "'OK' == 'EPERM'"),
    "stock-vcpus-timer-is-not-held": Fault(
        "kernel/stock/vcpu.c", "\treturn &apic->timer;", "\treturn NULL;",
        scenario("who_pays",
                 "a_crowd_of_halting_vcpus_whose_timers_expire_in_its_turn[stock-time]"),
        "it did less work"),
    "stock-masked-timer-runs-on": Fault(
        "kernel/stock/alarms.c", "\t\twake_up_process(binding->thread);", "\t\treturn false;",
        scenario("who_pays", "a_crowd_of_vcpus_whose_periodic_timers_never_wake_them[stock]"),
        "it did less work"),
    "stock-dying-thread-returns-to-its-core": Fault(
        "kernel/stock/placement.c", "\tif (!is_dying(binding))\n", "\tif (!tt_is_dying(p))\n",
        scenario("fatal_signals",
                 "one_that_has_taken_its_signal_is_not_sent_back_to_a_tt_core[stock]"),
        "allowed"),
    "stock-dying-thread-gets-its-priority": Fault(
        "kernel/stock/placement.c", "binding->former, is_dying(binding)", "binding->former, false",
        scenario("fatal_signals",
                 "its_former_priority_cannot_starve_the_thread_that_takes_the_signal[stock]"),
        "it lives"),
    "stock-lock-wait-uses-the-budget": Fault(
        "kernel/stock/switches.c", "\t\ttt_report_asleep(owner, 0);", "\t\treturn;",
        scenario("event_promises", "waiting_for_a_mutex_with_priority_inheritance_uses_no_budget"),
        "it answered this event in"),
    "tokens-come-back-early": Fault(
        SERVER, "used, live->job.release + period,", "used, live->job.release + period / 4,",
        STORM, "but tokens for"),
    "wake-up-is-not-charged": Fault(
        SERVER, "\t\tif (used)\n", "\t\tif (used == released)\n", STORM, "but tokens for"),
    "pre-emption-is-not-paid": Fault(
        "ssm/core/lookahead.c", "ssm_min(core->ssm->dispatch, slots_had(payee))",
        "ssm_min(0, slots_had(payee))", STORM, "it did less work"),
    "late-deadline-of-a-sleeper": Fault(
        SERVER, "lot.ready + live->demand.deadline;",
        "lot.ready + live->demand.deadline + live->demand.period;",
        scenario("event_promises", "the_earliest_deadline_pre_empts_at_once"),
        "it answered this event in"),
    "too-few-lots": Fault(
        "ssm/core/tokens.c", "while (room < SSM_MOST_LOTS_KEPT &&", "while (room < 32 &&",
        scenario("event_promises", "each_of_many_wake_ups_in_a_period_is_answered_at_once"),
        "it answered this event in"),
    "unchanged-task-pauses": Fault(
        "ssm/core/change.c", "\tif (asks_for_what_it_has(request))\n\t\treturn true;",
        "\tif (asks_for_what_it_has(request))\n\t\treturn !live;",
        scenario("event_promises", "one_that_is_not_changed_never_pauses"),
        "it answered this event in"),
    "changed-task-pauses": Fault(
        "ssm/core/change.c", "if (!live || change->ssm->switch_pauses)",
        "if (!live || !change->ssm->switch_pauses)",
        scenario("event_promises", "one_whose_own_policy_changes_goes_on_answering"),
        "it answered this event in"),
    "retired-sleeper-is-forgotten": Fault(
        "ssm/module/tasks.c", "(struct hrtimer *timer)\n{\n\tssm_reap_soon();\n",
        "(struct hrtimer *timer)\n{\n",
        scenario("timed_sleeps", "it_ends_on_time_after_its_task_has_changed_or_gone"),
        "SCHED_OTHER"),
    "switch-awaits-a-long-cycle": Fault(
        "ssm/core/admit.c", "parting->cycle <= 2ULL * parting->longest.period",
        "parting->cycle <= 30000ULL * parting->longest.period",
        scenario("short_slots", "a_change_takes_effect_within_two_periods_beside_unrelated_ones"),
        " < 33301"),
    "manager-never-rests": Fault(
        "ssm/module/manager.c", "LONGEST_REST_NS (3600 * NSEC_PER_SEC)",
        "LONGEST_REST_NS (50 * ssm_grain_ns())",
        scenario("short_slots", "an_idle_host_works_no_more_than_with_long_slots"), "short <"),
    "wrong-owner": Fault(
        "ssm/module/manager.c", "\tif (likely(task && task != &housekeeping))",
        "\tif (task && task != &housekeeping && slot % 13 == 0 && xa_load(&ssm_tasks, 1))\n"
        "\t\treturn &((struct ssm_host_task *)xa_load(&ssm_tasks, 1))->dispatched;\n"
        "\tif (likely(task && task != &housekeeping))",
        IN_ITS_SLOTS, "in all"),
    "over-admission": Fault(
        "ssm/core/feasibility.c", "return ssm_check_load(",
        "return ssm_booked_of(trial->set, 20) == 21 ? SSM_FEASIBLE : ssm_check_load(",
        scenario("vms", "what_does_not_fit_is_refused_whole_with_the_reason"), "assert 0 == 1"),
    "module-leaks-a-reservation": Fault(
        "ssm/module/tasks.c", "(left && ends_with_its_thread(task))",
        "(left && ends_with_its_thread(task) && !task->scheduled.period)",
        scenario("crashes", "a_vm_that_stops_while_the_agent_is_down_frees_its_slots"),
        "nr_tasks"),
    "module-misses-a-lock": Fault(
        "ssm/module/state.c", "\tguard(ssm)();\n\tif", "\tif",
        scenario("torture", "torture_leaves_no_warning_hang_or_leak"), "ssm_reap"),
    "renamed-sysfs-file": Fault(
        "ssm/module/sysfs.c", "__ATTR(lead_ns,", "__ATTR(lead,",
        scenario("upgrade", "commands_and_requests_get_the_answers_that_they_got"), "lead_ns"),
    "agent-leaks-a-reservation": Fault(
        "vmm-agent/host/tasks.c", "\treturn device_remove(", "\treturn device_unbind(",
        scenario("life_cycle", "a_start_that_fails_after_the_reservation"), "still not so"),
    "agent-leaves-qemu-on-tt-cores": Fault(
        "vmm-agent/vms/qemu_threads.c", "may_stay(vm, tid, &schedule))",
        "may_stay(vm, tid, &schedule) || tid == vm->pid)",
        GUESTS, "(thread.policy, thread.allowed)"),
    "agent-overlooks-vhost-workers": Fault(
        "vmm-agent/vms/io_threads.c", '"vhost-"', '"vhost/"',
        scenario("io", "io_threads_get_slots_with_their_vm_and_as_they_are_plugged_in"),
        "still not so"),
    "agent-misses-a-lock": Fault(
        "vmm-agent/host/lanes.c",
        "\tpthread_mutex_lock(&lock);\n\tcall = STAILQ_FIRST(&for_loop);\n"
        "\tSTAILQ_REMOVE_HEAD(&for_loop, link);\n\tpthread_mutex_unlock(&lock);\n",
        "\tcall = STAILQ_FIRST(&for_loop);\n\tSTAILQ_REMOVE_HEAD(&for_loop, link);\n",
        scenario("agent_threads", "no_data_race"), "ThreadSanitizer: data race"),
}

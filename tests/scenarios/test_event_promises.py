"""An event-triggered thread answers in time, whatever it waits for and whatever changes."""

import pytest
from checks import assert_answered, assert_kept, assert_within_tokens
from fine_time import (MS, US, answers_after, dispatch_us, limit_ns, load_table, start_answering,
                       use_short_slots)
from judge import LIMIT_NS, LIMIT_ON_ONE_CPU_NS

RELAY = {"name": "relay", "trigger": "event", "budget": 600, "deadline": 2000, "period": 5000}
OTHER = {"name": "other", "budget": 2000, "period": 16703}
# For its 50 us of work. No other task comes so near its deadline as to go first.
WITHOUT_PAUSE_NS = 100 * US


def at_once(lab, work_us, limit=LIMIT_ON_ONE_CPU_NS):
    """The time for the wake-up and the work. A stock kernel takes longer to switch."""
    return work_us * US + limit * (2 if lab.stock else 1)


@pytest.mark.both_dispatchers
def test_the_earliest_deadline_pre_empts_at_once(single_cpu):
    """Both a task and housekeeping give way."""
    lab = single_cpu
    use_short_slots(lab, housekeeping={"budget": "3ms", "period": "10ms"})
    neighbour = lab.run_task("--budget 3ms --offset 5ms --deadline 3800us --period 10ms")
    relay = start_answering(lab, "--trigger event --budget 200us --deadline 200us --period 1ms",
                            "clock 409 20")
    hog, = lab.hogs_on(0, "-o 0")
    trace = lab.trace(0.06, pace=1000)
    answers = answers_after(lab, trace)
    assert_answered(trace, relay, answers, at_once(lab, 20))
    assert_kept(trace, [neighbour], limit_ns=limit_ns(lab))

    def places_where_it_pre_empted(tid):
        return [trace.slot_at(event) % 10_000 for event, _ in answers
                if trace.time_on(tid, 0, event - US, event)]

    assert len(places_where_it_pre_empted(neighbour.tid)) > 30
    # Housekeeping has the first 3 ms of each period.
    assert sum(place < 3000 for place in places_where_it_pre_empted(hog)) > 20


@pytest.mark.parametrize("source", ["post", "mutex"])
def test_a_wake_up_from_another_cpu_pre_empts_at_once(lab, source):
    use_short_slots(lab, cores=[2], housekeeping={"budget": "3ms", "period": "10ms"})
    neighbour = lab.run_task("--budget 5ms --period 10ms")
    relay = start_answering(lab, "--trigger event --budget 400us --deadline 500us --period 3ms",
                            f"{source} 3109 20")
    lab.hogs_on(2, "-o 0")
    # The mutex's holder would take turns of 10 us with other work, and on the shared clock the
    # other CPUs use most of each.
    trace = lab.quiet_trace(0.06)
    assert_answered(trace, relay, answers_after(lab, trace), at_once(lab, 20, LIMIT_NS))
    assert_kept(trace, [neighbour])


@pytest.mark.both_dispatchers
def test_waiting_for_a_mutex_with_priority_inheritance_uses_no_budget(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    relay = start_answering(lab, "--trigger event --budget 1ms --deadline 1ms --period 10ms",
                            "mutex 23000 500")
    trace = lab.trace(0.2, pace=1000)
    assert_answered(trace, relay, answers_after(lab, trace), 1 * MS)


@pytest.mark.parametrize("wake_ups", [100, 500])
def test_each_of_many_wake_ups_in_a_period_is_answered_at_once(single_cpu, wake_ups):
    lab = single_cpu
    use_short_slots(lab)
    budget = wake_ups * (20 + 4 * dispatch_us(lab))
    relay = start_answering(
        lab, f"--trigger event --budget {budget}us --deadline {budget}us --period 70ms",
        f"clock {70_000 // wake_ups} 20")
    trace = lab.trace(0.08, pace=1000)
    assert_answered(trace, relay, answers_after(lab, trace), at_once(lab, 20))


def answers_through(lab, *changes):
    """Traces the table's relay while each function is called, and until that has taken effect."""
    use_short_slots(lab)
    load_table(lab, RELAY, OTHER)
    lab.run_task("--task other")
    relay = start_answering(lab, "--task relay", "clock 1013 50")
    with lab.tracing(pace=1000) as recording:
        for change in changes:
            lab.await_slot(change().get("start", 0) + 20_000)
    return recording.trace, relay, answers_after(lab, recording.trace)


def test_one_that_is_not_changed_never_pauses(single_cpu):
    lab = single_cpu
    third = {"name": "third", "trigger": "event", "budget": 900, "period": 7001}

    def restart_agent():
        lab.stop_agent()
        lab.start_agent()
        return {}

    trace, relay, answers = answers_through(
        lab,
        lambda: load_table(lab, RELAY, {**OTHER, "budget": 3000}),
        lambda: load_table(lab, third, {**OTHER, "period": "30Hz"}, RELAY),
        lambda: load_table(lab, RELAY, {**OTHER, "trigger": "event"}, {**third, "budget": 300}),
        lambda: lab.tt_vm(f"submit --budget 5ms --deadline 30ms --pid {lab.spawn('spin')}"),
        lambda: lab.tt_vm(f"run --budget 1ms --period 9973us --pid {lab.spawn('spin')}"),
        restart_agent,
        lambda: load_table(lab, RELAY))
    assert_answered(trace, relay, answers, WITHOUT_PAUSE_NS)
    assert_within_tokens(trace, [relay], limit_ns=LIMIT_ON_ONE_CPU_NS)


def test_one_whose_own_policy_changes_goes_on_answering(single_cpu):
    lab = single_cpu

    def change_to(**policy):
        def change():
            result = load_table(lab, {**RELAY, **policy}, OTHER)
            assert policy.items() <= lab.tasks()["relay"].items()
            return result
        return change

    # Each of these has room for the events, and so has the lesser of any two in a row.
    trace, relay, answers = answers_through(
        lab, change_to(budget=700), change_to(budget=500, deadline=1500), change_to(period=3001),
        change_to(period=6007), change_to(budget=450, period=4001))
    assert_answered(trace, relay, answers, WITHOUT_PAUSE_NS)

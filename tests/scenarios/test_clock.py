"""Slots that are anchored to CLOCK_TAI, while it is slewed and stepped."""

from checks import assert_kept, assert_on_tai, assert_pattern
from host import BASE_TIME_NS, fixed


def test_slots_follow_slewing(lab):
    lab.configure(tai={"base_time_ns": BASE_TIME_NS})
    promise = lab.run_task(fixed(2, 2, 3, 5))
    try:
        # 1% fast, so slots that did not follow would soon be a whole slot off.
        lab.run("phc_ctl -q CLOCK_REALTIME freq 10000000; sleep 0.15")
        trace = lab.trace()
        assert_on_tai(lab, trace)
        assert_pattern(trace, 2, {promise.tid: "a"}, "..aaa")
    finally:
        lab.run("phc_ctl -q CLOCK_REALTIME freq 0")
    assert lab.tt_vm("status")["tai"]["step_ns"] == 0 and "stepped" not in lab.log()


def test_a_step_costs_no_slot_and_is_reported_until_the_slots_are_realigned(lab):
    lab.configure(tai={"base_time_ns": BASE_TIME_NS})
    lab.start_vm("vm", "budget='1ms' period='5ms' deadline='1ms' cores='2'")
    promises = [*lab.promises("vm"), lab.run_task(fixed(2, 2, 2, 5))]
    with lab.tracing(0.06) as recording:
        lab.run("phc_ctl -q CLOCK_REALTIME -- adj -86400; sleep 0.02")
        held = "86400s behind the slots, because the clock was stepped; the slots run on unchanged"
        lab.wait_until(lambda: held in lab.log())
        lab.run("phc_ctl -q CLOCK_REALTIME adj 86400.25")
    assert_kept(recording.trace, promises)
    assert lab.tt_vm("status")["tai"]["step_ns"] == 250_000_000
    assert "stepped by 250ms" in lab.run("tt-vm status")

    assert [lab.tt_vm("realign")["changed"] for _ in "12"] == [True, False]
    assert lab.promises("vm") == promises[:1]
    trace = lab.trace()
    assert_kept(trace, promises)
    assert_on_tai(lab, trace)


def test_an_empty_schedule_follows_a_step_by_itself(lab):
    lab.fails("tt-vm realign", 2, "not anchored to CLOCK_TAI")
    lab.configure(tai={})
    lab.run("phc_ctl -q CLOCK_REALTIME adj 0.013")
    lab.wait_until(lambda: "realigned" in lab.log())
    assert lab.tt_vm("status")["tai"] == {"base_time_ns": 0, "step_ns": 0}

    lab.stop_agent()
    lab.run("echo stopped >/sys/kernel/ssm/state")
    config = lab.put("future.json", '{"version": 1, "tai": {"base_time_ns": 4000000000000000001}}')
    lab.fails(f"tt-vmd --config {config}", 2, "4000000000000000001 is", "ahead of CLOCK_TAI")

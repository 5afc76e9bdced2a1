"""Slots of a microsecond: their settings, any rate, and planning that does not count them."""

import json
import random
import re
import time
from fractions import Fraction

import pytest
from host import NAMESPACE
from programs import BUILD, fits_metadata_schema, run, schema_errors, succeed, tt_vm, workload

SLOTS_NS = {"1us": 1000, "7us": 7000, "100us": 100000, "3ms": 3000000}


def task(name, budget, period, **more):
    return {"name": name, "budget": budget, "period": period, **more}


def plan(document, **options):
    return tt_vm("plan", "-", stdin=json.dumps(document), **options)


def hertz(text):
    number, kilo = re.fullmatch(r"([\d./]+)(k?)Hz", text).groups()
    return Fraction(number) * (1000 if kilo else 1)


@pytest.mark.parametrize("slot, expected", [
    ("1us", (3000, 60000)), ("7us", (429, 8580)), ("99us", (31, 620)), ("100us", (1, 20))])
def test_the_default_housekeeping(slot, expected):
    for more in {}, {"housekeeping": True}:
        planned = succeed("plan", {"version": 1, "slot": slot, "cores": [1], **more})
        assert tuple(planned["housekeeping"].values()) == expected


@pytest.mark.parametrize("settings, words", [
    ({"early": "50us", "dispatch": "50us", "housekeeping": {"period": "1000s"}}, ""),
    ({"dispatch": 0}, ""), ({"dispatch": "2.5us"}, ""),
    ({"early": "51us"}, 'early: "51us" is more than the limit of 50us'),
    ({"slot": "1ms", "early": "501us"}, 'early: "501us" is more than half a slot of 1ms'),
    ({"dispatch": "51us"}, 'dispatch: "51us" is not a time from "0us" to "50us"'),
    ({"dispatch": 4}, "dispatch: 4 is not a time"),
    ({"housekeeping": {"budget": 100, "period": 2000}}, ""),
    ({"housekeeping": {"budget": 1, "period": 20}}, "housekeeping: a budget of 1us in every 20us"),
    ({"slot": "999ns"}, 'slot: "999ns" is not a time from "1us" to "1s"'),
])
def test_a_config(settings, words):
    config = {"version": 1, "slot": "1us", **settings}
    result = run("tt-vmd", "--check", "--config", "-", stdin=json.dumps(config))
    assert result.returncode == (2 if words else 0) and words in result.stderr
    assert words or not schema_errors(config, "config.schema.json")


@pytest.mark.parametrize("slot, rate", [
    *(("1us", rate) for rate in ("4800Hz", "30Hz", "29.97Hz", "44.1kHz", "30000/1001Hz", "0.3Hz")),
    ("7us", "1kHz"), ("100us", "4800Hz"), ("3ms", "29.97Hz"), ("3ms", "100Hz")])
def test_a_rate_is_kept_exactly_and_read_back(slot, rate):
    document = workload([task("a", 1, rate)], slot=slot)
    result = plan(document)
    planned = json.loads(result.stdout)
    only, = planned["tasks"]
    assert hertz(only["rate"]) == hertz(rate) and result.stderr == ""
    assert only["period"] == only["deadline"] == 10**9 / hertz(rate) // SLOTS_NS[slot]
    assert succeed("plan", planned) == planned
    assert not schema_errors(document, "workload.schema.json")
    assert not schema_errors(planned, "workload.schema.json")
    assert fits_metadata_schema(f"<schedule xmlns='{NAMESPACE}' budget='1us' period='{rate}'/>")


def test_a_rate_beyond_the_limits_becomes_the_nearest_within_them():
    rng = random.Random(4)
    rates = [f"{rng.randint(1, 10**rng.randint(1, 5))}.{rng.randrange(10**9):09}Hz"
             for _ in range(200)]
    result = plan(workload([task(rate, 1, rate) for rate in rates], slot="1us", cores=range(16)))
    planned = json.loads(result.stdout)
    assert result.stderr.count("has too many digits to be kept exactly; the nearest rate") > 190
    for each in planned["tasks"]:
        exact = 10**6 / hertz(each["name"])
        kept = 10**6 / hertz(each["rate"]) if "rate" in each else Fraction(each["period"])
        assert kept.numerator < 2**32 and kept.denominator < 2**24
        rival = exact.limit_denominator(min(2**24 - 1, (2**32 - 2) // exact))
        assert abs(kept - exact) <= abs(rival - exact)
    assert succeed("plan", planned) == planned


@pytest.mark.parametrize("slot, asked, slots, note", [
    ("1us", task("a", "48%", "4800Hz"), (100, 208), ""),
    ("1us", task("a", "30%", "4800Hz"), (63, 208), "62.5us is rounded up to 63us\n"),
    ("1us", task("a", "100%", "4800Hz"), (208, 208), "208.333us is rounded down to 208us"),
    ("1us", task("a", "50%", "4800Hz", trigger="event"), (104, 208),
     "4800Hz comes to 208.333us, which for an event-triggered task is rounded down to 208us\n"),
    ("3ms", task("a", 1, "33.333333Hz", trigger="event"), (1, 10), ""),
])
def test_shares_and_events_with_rates(slot, asked, slots, note):
    result = plan(workload([asked], slot=slot))
    only, = json.loads(result.stdout)["tasks"]
    assert (only["budget"], only["period"]) == slots and ("rate" in only) != ("trigger" in only)
    assert note in result.stderr and bool(note) == bool(result.stderr)


@pytest.mark.parametrize("tasks, words", [
    ([task("a", "20ms", "33.301ms"), task("b", "8ms", "16.703ms"), task("c", "1ms", "7.001ms")],
     "core 1 would be 108.0% booked: 60.1% for 'a', 47.9% for 'b';"),
    ([task("a", "60us", "4800Hz", deadline="100us"), task("b", "60us", "1ms", deadline="100us")],
     "do 120us of work between 0ms and 100us of every 5ms: 60us for 'a', 60us for 'b'; the largest "
     "budget that would be accepted is 40us; to keep the whole budget, give a deadline of at least "
     "120us\n"),
    ([task(name, "10s", "2000s", offset="1900s", deadline="15s") for name in "ab"],
     "do 20s of work between 1900s and 1915s of every 2000s: 10s for 'a', 10s for 'b';"),
])
def test_a_refusal_speaks_in_times(tasks, words):
    result = plan(workload(tasks, slot="1us"))
    assert result.returncode == 3 and words in result.stderr and "slots" not in result.stderr


def test_an_event_may_come_after_more_slots_than_32_bits_hold():
    events = [{"at": at, "remove": "a"} for at in ("7200s", 2**33)]
    document = workload([task("a", "1ms", "1s")], events, slot="1us")
    assert succeed("plan", document)["events"] == events
    assert not schema_errors(document, "workload.schema.json")


def test_a_task_is_split_and_waits_for_room_as_with_long_slots():
    """No core is free before 4 s, which is four million slots to wait for."""
    tasks = [*(task(f"early{core}", "4s", "10s", deadline="4s", core=core) for core in (1, 2)),
             task("a", "3s", "10s", offset="7s", core=1),
             task("b", "3s", "10s", offset="4s", deadline="3s", core=2), task("c", "6s", "10s")]
    began = time.monotonic()
    planned = succeed("plan", workload(tasks, cores=[1, 2], slot="1us"), build=BUILD)
    assert time.monotonic() - began < 1
    jobs = planned["tasks"][-1]["jobs"]
    assert [(job["core"], job["offset"], job["budget"]) for job in jobs] == [
        (1, 4 * 10**6, 3 * 10**6), (2, 7 * 10**6, 3 * 10**6)]

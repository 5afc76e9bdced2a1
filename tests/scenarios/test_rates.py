"""The agent on a host with slots of 1 us: rates, tables in longer slots, notes and advice."""

import json
import re

import pytest
from checks import assert_kept
from fine_time import dispatch_us
from host import BASE_TIME_NS, notes_of
from programs import output_of

UUID = "3f2b8c1e-5d47-4a90-b6e3-7c1d9e0a4f58"
# It spins, or with an argument wakes 4,000 times a second. A sampling clock interrupts it about
# once in each turn, as its own timer does a guest.
HEALTHY = r"""
#include <linux/perf_event.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static long long now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

int main(int argc, char **argv)
{
    struct perf_event_attr clock = { PERF_TYPE_SOFTWARE, sizeof(clock), PERF_COUNT_SW_CPU_CLOCK,
                                     .sample_period = 27000 };

    syscall(SYS_perf_event_open, &clock, 0, -1, -1, 0);
    while (argc == 1)
        ;
    for (long long due = now();; due += 250000) {
        struct timespec until = { due / 1000000000, due % 1000000000 };

        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, 0);
        for (long long end = now() + 20000; now() < end;)
            ;
    }
}
"""


@pytest.fixture
def fine(lab):
    lab.configure(slot="1us", housekeeping=True)
    return lab


def timing_of(entry):
    return entry["budget"], entry["period"], entry.get("rate")


def test_a_rate_is_kept_and_shown_everywhere(lab):
    lab.configure(slot="1us", housekeeping=True, tai={"base_time_ns": BASE_TIME_NS})
    held = lab.api("reserve", uuid=UUID, policy={"budget": "1ms", "period": "29.97Hz"})["result"]
    assert timing_of(held["vcpus"][0]) == (1000, 33366, "29.97Hz")
    lab.start_vm("vm", "budget='30%' period='4800Hz' cores='2'")
    lab.run_task("--budget 2ms --period 30000/1001Hz --cores 2 --name film")
    assert timing_of(lab.vms()["vm"]["vcpus"][0]) == (63, 208, "4800Hz")
    assert re.search(r"^vm .* 63us +4800Hz +0ms +208us +[\d.]+[mu]?s ", lab.run("tt-vm list"), re.M)
    assert re.search(r'vcpu_period_seconds{vm="vm".*} 0.000208333333$', lab.run("tt-vm metrics"),
                     re.M)
    assert not lab.tt_vm("update vm --period 4.8kHz")["changed"]
    assert lab.tt_vm("update vm --period 208us")["changed"]
    assert "rate" not in lab.vms()["vm"]["vcpus"][0]
    assert notes_of(lab.tt_vm("update vm --budget 90us --period 4801Hz")) == []

    dump = lab.tt_vm("dump")
    assert [task["rate"] for task in dump["tasks"]] == ["29.97Hz", "4801Hz", "30000/1001Hz"]
    assert lab.tt_vm(f"load {lab.put('dump.json', json.dumps(dump))}")["tasks"] == []
    lab.run("phc_ctl -q CLOCK_REALTIME adj 0.25")
    lab.wait_until(lambda: "stepped" in lab.log())
    assert lab.tt_vm("realign")["changed"] and lab.tt_vm("dump") == dump
    assert_kept(lab.trace(0.02), lab.promises("vm"))


def test_status_and_capacity_speak_in_times_and_show_no_false_cycle(fine):
    for period in "33.301ms", "16.703ms":
        fine.run_task(f"--budget 10% --period {period} --cores 2", "sleep 999")
    status = fine.tt_vm("status")
    assert [load["has_cycle"] for load in status["loads"]] == [False, True]
    assert status["dispatch_ns"] == 1000 * dispatch_us(fine)
    text = fine.run("tt-vm status")
    assert re.search(r"Housekeeping: +[36]ms in every 60ms", text)
    assert re.search(r"^2 +- +[23]\d\.\d% ", text, re.M) and re.search(r"^3 +60ms ", text, re.M)
    answer = fine.tt_vm("capacity --period 4800Hz --cores 2")
    assert (answer["period"], answer["rate"]) == (208, "4800Hz")
    ask = "tt-vm run --dry-run --period 4800Hz --cores 2 --budget {}us -- true"
    fine.run(ask.format(answer["largest_budget"]))
    text += fine.fails(ask.format(answer["largest_budget"] + 1), 3, "% booked").stderr
    text += fine.run("tt-vm capacity --period 1ms; tt-vm submit --budget 1ms --deadline 9s "
                     f"--pid {fine.spawn('sleep 999')}")
    assert not re.search(r"\d slots|slot \d|2147483647", text)


def test_a_small_budget_is_told_what_the_dispatch_takes(lab):
    def notes(options):
        return notes_of(lab.tt_vm(f"run --dry-run --period 1ms {options} -- true"))

    lab.configure(slot="1us", housekeeping={"budget": "3ms", "period": "60ms"}, dispatch="5us")
    assert lab.run("cat /sys/kernel/ssm/dispatch_ns").strip() == "5000"
    assert notes("--budget 51us") == []
    assert "5us, which is 10% of a budget of 50us and leaves 45us" in notes("--budget 50us")[0]
    assert "leaves nothing for work" in notes("--budget 5us")[0]
    assert "covers at most 6 in a period" in notes("--budget 100us --trigger event")[0]
    assert "covers at most 1 in a period" in notes("--budget 15us --trigger event")[0]
    for options, least in ("--budget 4us", "5us"), ("--budget 14us --trigger event", "15us"):
        lab.fails(f"tt-vm run --period 1ms {options} -- true", 2, f"on this host is {least}")
    # 10 us are left, which no advice may name to a task that could not have them.
    filler = lab.run_task("--cores 2 --budget 940us --period 1ms")
    for trigger, largest in ("time", 10), ("event", 0):
        options = f"--cores 2 --period 1ms --trigger {trigger}"
        assert lab.tt_vm(f"capacity {options}")["largest_budget"] == largest
        lab.fails(f"tt-vm run {options} --budget 20us -- true", 3, f"accepted is {largest}")
    lab.run(f"kill {filler.tid}")
    for slot, complains in ("1us", True), ("100us", False):
        lab.configure(slot=slot, housekeeping=True, dispatch="50us")
        assert bool(notes("--budget 100us")) == complains
        lab.stop_agent()
        lab.run("sed -i s/50us/7us/ /etc/tt-vm/config.json; : >/var/log/tt-vmd.log")
        lab.start_agent()
        assert ("config differs" in lab.log()) == complains


def test_a_table_that_was_saved_with_long_slots_opens_whole(lab):
    lab.configure(slot="3ms", housekeeping=True)
    lab.load([{"name": "a", "core": 2, "budget": 2, "period": 10, "offset": 1, "deadline": 5},
              {"name": "b", "core": 2, "budget": 1, "period": "30Hz"},
              {"name": "c", "core": 3, "budget": 1, "period": 4, "trigger": "event"}])
    lab.stop_agent()
    lab.run("echo stopped >/sys/kernel/ssm/state; sed -i s/3ms/1us/ /etc/tt-vm/config.json")
    lab.start_agent()
    tasks = lab.tasks()
    assert [timing_of(tasks[name]) for name in "abc"] == [
        (6000, 30000, None), (3000, 33333, "30Hz"), (3000, 12000, None)]
    assert (tasks["a"]["offset"], tasks["a"]["deadline"]) == (3000, 15000)
    assert notes_of(lab.tt_vm("load /var/lib/tt-vm/table.json")) == []
    for table, words in (
            ({"slot": "1500ns"}, "1.5us, which is no multiple of this host's slots of 1us"),
            ({"slot": "1s", "tasks": [{"name": "a", "budget": 1, "period": 5000}]},
             "tasks[0] ('a'): period: 5000s is above this host's limit of 4294.967295s")):
        path = lab.put("bad.json", json.dumps({"version": 1, **table}))
        lab.fails(f"tt-vm load {path}", 2, words)


def test_a_gang_is_placed_to_the_microsecond_and_its_advice_fits(fine):
    for core in 2, 3:
        fine.run_task(f"--budget 777{core}us --deadline 777{core}us --period 10ms --cores {core}",
                      "sleep 999")

    def reserve(**policy):
        policy["gang"] = True
        return fine.api("reserve", uuid=UUID, vcpus=2, dry_run=True, policy=policy)

    placed = reserve(budget="1ms", period="10ms")["result"]
    assert [vcpu["offset"] for vcpu in placed["vcpus"]] == [7773, 7773]
    for more in {}, {"io": {"budget": "1ms", "period": "10ms"}}:
        largest = reserve(budget="3ms", period="10ms", **more)["error"]["largest_budget"]
        assert "result" in reserve(budget=largest, period="10ms", **more)
        assert "error" in reserve(budget=largest + 1, period="10ms", **more)


def test_a_gang_is_not_told_that_no_time_exists_if_the_test_cannot_tell(fine):
    """These leave 700 us of every millisecond, but repeat together too rarely for a fourth."""
    fine.load([{"name": f"t{core}-{i}", "core": core, "budget": 100, "deadline": 100,
                "period": f"{period}ms", "offset": 100 * i}
               for core in (2, 3) for i, period in enumerate([101, 103, 107])])
    policy = {"gang": True, "budget": "100us", "period": "109ms", "deadline": "400us"}
    refusal = fine.api("reserve", uuid=UUID, vcpus=2, dry_run=True, policy=policy)["error"]
    assert "no such time was found" in refusal["message"] and "may fit" in refusal["message"]


def test_a_pause_is_noted_only_if_there_is_one(fine):
    def pauses(result):
        return any("may get no budget for up to" in note for note in notes_of(result))

    fine.start_vm("vm", "trigger='event' budget='1ms' period='10ms' cores='2'", guest="halt")
    assert not pauses(fine.tt_vm("update vm --budget 2ms"))
    assert pauses(fine.tt_vm("update vm --cores 3"))
    relay = {"name": "relay", "trigger": "event", "budget": "1ms", "period": "10ms", "core": 2}
    loads = [fine.load([{**relay, "core": core}]) for core in (2, 2, 3)]
    assert list(map(pauses, loads)) == [False, False, True]


def test_shorter_slots_are_suggested_only_if_they_help(lab):
    advice = 'set "slot": "1us" in'
    lab.define("vm")
    lab.run_task("--budget 5ms --period 10ms --cores 2", "sleep 999")
    for budget, helps in ("600us", True), ("700us", False):
        timing = f"--budget {budget} --period 1.5ms --cores 2"
        table = lab.table([{"name": "a", "budget": budget, "period": "1.5ms", "core": 2}])
        for command in (f"run {timing} -- true", f"add vm {timing}",
                        f"load {lab.put('table.json', table)}"):
            assert (advice in lab.fails(f"tt-vm {command}", 2).stderr) == helps
    lab.configure(slot="1us", housekeeping={"budget": "1ms", "period": "20ms"})
    lab.run_task("--budget 5ms --period 10ms --cores 2", "sleep 999")
    lab.run("tt-vm run --budget 600us --period 1.5ms --cores 2 -- true")


def build_healthy(lab, folder):
    (folder / "healthy.c").write_text(HEALTHY)
    output_of("cc", "-O2", "-static", folder / "healthy.c", "-o", lab.out / "healthy")


@pytest.mark.class_only
@pytest.mark.parametrize("then", ["kill -STOP", "kill -KILL"])
def test_the_timer_is_named_for_a_tasks_first_and_last_moments(single_cpu, tmp_path, then):
    lab = single_cpu
    build_healthy(lab, tmp_path)
    lab.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
    lab.run("install /out/healthy /tmp")
    pid = lab.spawn("tt-vm run --name t --budget 2ms --period 4ms -- /tmp/healthy")
    lab.wait_until(lambda: lab.tasks().get("t", {}).get("short_periods", 0) > 5)
    lab.run(f"{then} {pid}")
    for event in lab.wait_until(lambda: lab.history("disturbed")):
        assert [culprit["name"] for culprit in event["culprits"][:1]] == ["Local timer"]


@pytest.mark.class_only
def test_the_timer_is_named_for_the_time_that_the_agent_was_away(single_cpu, tmp_path):
    lab = single_cpu
    build_healthy(lab, tmp_path)
    lab.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
    lab.run("install /out/healthy /tmp")
    pid = lab.spawn("bash -c 'kill -STOP $$; exec /tmp/healthy'")
    lab.wait_until(lambda: lab.run(f"ps -o state= {pid}") == "T")
    lab.run(f"tt-vm run --name t --budget 2ms --period 4ms --pid {pid}; sleep 3.5")
    lab.stop_agent()
    lab.run(f"kill -CONT {pid}; sleep 0.1; kill -STOP {pid}")
    lab.start_agent()
    event, = lab.wait_until(lambda: lab.history("disturbed"))
    assert [culprit["name"] for culprit in event["culprits"][:1]] == ["Local timer"]
    assert event["culprits"][0]["ns"] == pytest.approx(lab.tasks()["t"]["lost_ns"], rel=0.2)


@pytest.mark.class_only
def test_one_interrupt_in_each_brief_turn_is_no_disturbance_but_many_are(single_cpu, tmp_path):
    lab = single_cpu
    build_healthy(lab, tmp_path)
    for count, options, command, disturbed in (
            (5, "--budget 35us --period 1ms", "healthy", False),
            (1, "--trigger event --budget 60us --period 250us", "healthy x", False),
            (1, "--budget 300us --period 1ms", "healthy", True)):
        lab.configure(slot="1us", housekeeping=True, manager="local", cores=[0])
        lab.run(f"""pids=(); install /out/healthy /tmp
            for i in $(seq {count}); do
                /tmp/{command} &>/dev/null & kill -STOP $!; pids+=($!)
                tt-vm run {options} --pid $! --name t$i
            done
            kill -CONT ${{pids[@]}}; sleep 2.3; pkill -STOP -x healthy""", 300)
        tasks = lab.tasks().values()
        print([(task["slots_given"], task["lost_ns"], task["interrupts"]) for task in tasks])
        assert all(task["interrupts"] > 2000 for task in tasks)
        # The shell shares the only CPU, and can cut a period short as it starts a command.
        causes = [event["culprits"][0]["name"] for event in lab.history("disturbed")]
        assert ("Local timer" in causes) == disturbed
        lab.run("pkill -KILL -x healthy")

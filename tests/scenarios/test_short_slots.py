"""Slots of 1 us keep every turn, and no cost or delay grows with their number."""

import re
from dataclasses import replace

import pytest
from checks import assert_kept
from fine_time import limit_ns, load_table, loading, use_short_slots
from judge import LIMIT_ON_ONE_CPU_NS
from slot_trace import Promise

PRIMES = [n for n in range(5000, 40000, 7) if all(n % d for d in range(2, 200))][::5][:100]


@pytest.mark.both_dispatchers
@pytest.mark.parametrize("manager", ["central", "local"])
def test_turns_are_kept_with_unrelated_periods_beside_a_hog(lab, manager):
    use_short_slots(lab, manager=manager, cores=[2])
    promises = [lab.run_task(options) for options in (
        "--budget 333us --period 2667us --offset 217us --deadline 333us",
        "--budget 1103us --period 7001us",
        "--budget 20% --period 300Hz",
        "--budget 701us --period 5003us --deadline 2ms --trigger event")]
    lab.hogs_on(2, "-f 97")
    assert_kept(lab.trace(0.065), promises)


@pytest.mark.both_dispatchers
def test_brief_turns_are_kept_on_a_single_cpu(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    promises = [lab.run_task(options) for options in (
        "--budget 41us --period 997us --offset 13us --deadline 41us",
        "--budget 37us --period 4800Hz",
        "--budget 101us --period 1009us --deadline 400us --trigger event")]
    assert_kept(lab.trace(0.065, pace=1000), promises, limit_ns=limit_ns(lab))


def counts_in(text):
    """The time, the interrupts so far, and the nanoseconds of work of the TT cores and the agent.

    Linux's own work on the other CPUs varies by far more than all of that. The central manager
    runs there, and so shows only in the interrupts.
    """
    cpus = re.findall(r"idle_entrytime *: (\d+).*?idle_sleeptime *: (\d+).*?"
                      r"iowait_sleeptime *: (\d+)", text, re.S)
    del cpus[:2]
    # A CPU's times are those of when it last woke or fell idle.
    busy = sum(int(entered) - int(idle) - int(waited) for entered, idle, waited in cpus)
    busy += sum(map(int, re.findall(r"^(\d+) \d+ \d+$", text, re.M)))
    return int(re.search(r"now at (\d+)", text)[1]), int(re.search(r"intr (\d+)", text)[1]), busy


def idle_cost(lab):
    """Interrupts and nanoseconds of work in a second. Linux's own chores only ever add to them."""
    # Some of those take 3 ms and come every few seconds, so only short samples miss them.
    # Taking a sample costs more than all that is to be measured, so that has CPU 1 to itself.
    samples = lab.run("""agent=$(pgrep -x tt-vmd); taskset -apc 0 $agent >/dev/null
        taskset -pc 1 $BASHPID >/dev/null
        exec 3<> <(:); for nap in 0.1 1.02{,,,,,,,}; do
            read -rt $nap <&3 || :
            for file in /proc/{timer_list,stat,$agent/task/*/schedstat}; do
                read -rN 99999 part <$file || all+=$part
            done
            all+=@@@
        done; echo "$all" """).split("@@@")[:-1]
    counts = list(map(counts_in, samples))
    return [min(1e9 * (after[kind] - before[kind]) / (after[0] - before[0])
                for before, after in zip(counts, counts[1:])) for kind in (1, 2)]


@pytest.mark.both_dispatchers
@pytest.mark.parametrize("manager", ["central", "local"])
def test_an_idle_host_works_no_more_than_with_long_slots(lab, manager):
    costs = []
    for slot in "3ms", "1us":
        # The same boundaries in both, since CPUs that work at once count each other's time.
        use_short_slots(lab, slot=slot, manager=manager, tai={})
        # A pace of 1 ms keeps in step with the tick, and can then split every one of its handlers.
        with lab.paced(999999):
            costs.append(idle_cost(lab))
    print(f"interrupts and ns of work a second, with 3 ms and with 1 us: {costs}")
    # Two measurements with the same slot differ by up to half this much.
    for long, short in zip(*costs):
        assert 0 < short < 1.08 * long


@pytest.mark.parametrize("trigger, share", [("time", 1), ("event", 0.8)])
def test_admitting_beside_a_hundred_unrelated_periods_is_quick(single_cpu, trigger, share):
    lab = single_cpu
    use_short_slots(lab)
    assert len(PRIMES) == 100
    load_table(lab, *({"name": f"t{period}", "period": period, "budget": period * 7 // 1000,
                       "deadline": int(period * share), "trigger": ("time", trigger)[index % 2]}
                      for index, period in enumerate(PRIMES)))
    admit = f"tt-vm run --trigger {trigger} --budget 1ms --period 9973us --deadline 6ms --pid "
    first, second = lab.spawn("sleep 999"), lab.spawn("sleep 999")
    whole = lab.seconds(f"{admit} {first}", pace=1000)
    calls = lab.run(f"""kill {first}
        strace -qfT -o /tmp/calls -e trace=ioctl -p $(pgrep -x tt-vmd) &
        while grep -q 'TracerPid:.0' /proc/$(pgrep -x tt-vmd)/task/*/status; do sleep 0.005; done
        {admit} {second} >/dev/null; kill $!; wait $! || :; cat /tmp/calls""")
    # SSM_IOC_ADMIT, whether as a dry run or not.
    admissions = [float(time) for time in re.findall(r"0xbb, 0x2, .* = 0 <(.*)>", calls)]
    print(f"the kernel took {admissions} s, and the whole command {whole:.4f} s")
    assert 0 < sum(admissions) < 0.01


def test_a_change_takes_effect_within_two_periods_beside_unrelated_ones(single_cpu):
    lab = single_cpu
    use_short_slots(lab)

    def table(budget):
        return [{"name": "a", "budget": budget, "period": 33301},
                {"name": "b", "budget": budget, "period": 20011},
                {"name": "same", "budget": 200, "period": 7001}]

    # With these budgets, starting would take long.
    lab.start_vm("vm", "budget='300us' period='1ms'")
    lab.run("tt-vm update vm --live --period 41011us")
    start = load_table(lab, *table(300))["start"]
    lab.run("""for task in a b same; do
            spin & lab-await-program $! spin; tt-vm run --task $task --pid $!
        done""")
    lab.await_slot(start + 50_000)
    *changing, same = (Promise.from_listing(lab.tasks()[name]) for name in ("a", "b", "same"))
    for command, promises in ((loading(*table(500)), changing),
                              ("update vm --live --budget 500us", lab.promises("vm"))):
        shortest, longest = promises[-1].period, promises[0].period
        with lab.tracing(6 * longest / 1e6, pace=1000) as recording:
            lab.run(f"sleep {4 * longest}e-6; lab-trace mark asked; tt-vm {command}\n"
                    "lab-trace mark answered")
        trace = recording.trace
        assert len(trace.between("asked", "answered")) < longest
        assert_kept(trace, [same], limit_ns=LIMIT_ON_ONE_CPU_NS)
        assert_kept(trace, promises, trace.between("start", "asked"), LIMIT_ON_ONE_CPU_NS)
        # Among these slots, each begins a period within two of the longest from the answer.
        assert_kept(trace, [replace(promise, budget=500) for promise in promises],
                    trace.between("answered")[2 * longest - shortest:], LIMIT_ON_ONE_CPU_NS)

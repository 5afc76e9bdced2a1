"""A promise that is not kept shows, with its cause and its culprit, and can be looked at later."""

import re
import xml.etree.ElementTree as ElementTree

import pytest
from fine_time import MS, US, read_record, start_answering, use_short_slots
from host import FINE_PACE, NAP, fixed

RELAY = "--name relay --trigger event --deadline 3ms --period 10ms"
MASKING = ("insmod /lab/preemptirq_delay_test.ko test_mode={} delay={} cpu_affinity={}\n"
           "rmmod preemptirq_delay_test")


def await_event(lab, kind, name, **wanted):
    return lab.wait_until(lambda: [event for event in lab.history(kind, name)
                                   if wanted.items() <= event.items()])[0]


def metric(lab, series):
    return float(re.search(rf"^tt_vm_{series}.* (\S+)$", lab.run("tt-vm metrics"), re.M)[1])


def late_in_record(lab):
    return [done - event for event, done in read_record(lab, "answers") if done - event > 3 * MS]


@pytest.mark.both_dispatchers
def test_a_budget_that_is_too_small_is_told_with_one_that_does(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    relay = start_answering(lab, f"{RELAY} --budget 1ms", "clock 30000 1500")
    late = await_event(lab, "late", "relay", cause="budget")
    assert 1500 * US < late["needed_budget_ns"] < 1650 * US
    assert late["response_ns"] == pytest.approx(max(late_in_record(lab)), rel=0.02)
    for command in "list", "status", "doctor":
        assert "'relay' is late: " in lab.attempt(f"tt-vm {command}").stdout
    assert metric(lab, "task_late{") == 1
    lab.run(f"kill -STOP {relay.tid}; sleep 0.05")
    assert abs(lab.tasks()["relay"]["late_answers"] - len(late_in_record(lab))) <= 1
    assert metric(lab, "task_response_seconds_bucket.*0.008192") < 3 < metric(
        lab, "task_response_seconds_bucket.*0.016384")
    lab.run(f"kill -KILL {relay.tid}; sleep 0.02; rm /tmp/answers")

    start_answering(lab, f"{RELAY} --budget {late['needed_budget_ns']}ns", "clock 30000 1500")
    lab.run("sleep 1")
    assert len(read_record(lab, "answers")) > 30 and not late_in_record(lab)
    assert "trouble" not in lab.tasks()["relay"] and metric(lab, "task_late_answers_total") == 0


def test_a_vm_that_never_catches_up_is_not_plainly_scheduled(lab):
    lab.start_vm("relay", "trigger='event' budget='1ms' deadline='3ms' period='10ms'")
    # A miss or two on the way do not make it a robbery.
    lab.run(MASKING.format("irq", 12000, lab.promises("relay")[0].core))
    late = await_event(lab, "late", "relay/vcpu0")
    assert late["cause"] == "budget" and "has been awake" in late["message"]
    lab.stop_agent()
    lab.start_agent()
    assert "State:   scheduled, but late\n" in lab.run("tt-vm status relay")
    assert lab.vms()["relay"]["trouble"] == "late" and metric(lab, "domain_late") == 1
    assert re.search(r"^relay .* late ", lab.run("tt-vm top"), re.M)


def test_an_answer_that_waited_for_a_masked_core_was_robbed(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    start_answering(lab, f"{RELAY} --budget 1ms", "clock 10000 500")
    lab.run(MASKING.format("irq", 25000, 0))
    late = await_event(lab, "late", "relay")
    assert late["cause"] == "robbed"
    assert late["response_ns"] >= max(late_in_record(lab)) - 50 * US
    culprit = late["culprits"][0]
    assert culprit["kind"] == "unseen" and culprit["name"] == "irq_test"


@pytest.mark.both_dispatchers
@pytest.mark.parametrize("waits_from", ["its turn's start", "its wake-up"])
def test_a_wait_for_a_thread_that_cannot_be_pre_empted_is_counted(single_cpu, waits_from):
    lab = single_cpu
    use_short_slots(lab)
    options = "--name plc --budget 20ms --deadline 20ms --period 50ms"
    if waits_from == "its wake-up":
        plc = start_answering(lab, options, "clock 3000 10")
    else:
        plc = lab.run_task(options)
    with lab.tracing(0.06, 1000) as recording:
        before = lab.tasks()["plc"]["lost_ns"]
        # Interrupts stay on, so each turn begins on time.
        lab.run(MASKING.format("preempt", 100_000, 0))
        lost = lab.tasks()["plc"]["lost_ns"] - before
    event = await_event(lab, "disturbed", "plc")
    culprit, trace = event["culprits"][0], recording.trace
    assert culprit["kind"] == "thread" and culprit["name"] == "preempt_test"
    taken = sum(trace.runs_of(culprit["tid"], 0).time(*trace.span(plc.window(period.start)))
                for period in plc.periods(trace.between(), trace.slot_ns))
    task = lab.tasks()["plc"]
    assert task["short_periods"] >= 2 and task["trouble"] == "disturbed"
    # The one that sleeps may not have wanted the first 3 ms.
    assert taken - 3.5 * MS < lost < taken + 1 * MS


def test_a_miss_names_who_held_the_timer_up_and_leaves_a_recording(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    name = "<plc> & 'co'"
    plc = lab.run_task(f"--budget 2ms --period 5ms --deadline 2ms --name \"{name}\"")
    # Its trouble must not keep the recorder from noting the other's.
    start_answering(lab, "--trigger event --budget 100us --deadline 5ms --period 10ms",
                    "clock 30000 150")
    lab.run("sleep 1.1")
    with lab.tracing(0.02) as recording:
        lab.run(MASKING.format("irq", 12000, 0))
    trace, missed = recording.trace, await_event(lab, "missed", name)
    runs = trace.runs_of(plc.tid, 0)
    windows = [trace.span(plc.window(period.start))
               for period in plc.periods(trace.between(), trace.slot_ns)]
    lacking = [lack for span in windows if (lack := 2 * MS - runs.time(*span)) > 108 * US]
    culprit = missed["culprits"][0]
    # A miss of any length makes a period short, so one in which the stall only just ends may count.
    reached = [span for span in windows if trace.runs_of(culprit["tid"], 0).time(*span)]
    assert 2 <= len(lacking) <= missed["count"] <= len(reached)
    assert culprit["kind"] == "unseen" and culprit["name"] == "irq_test"
    assert culprit["ns"] == pytest.approx(sum(lacking), rel=0.05)
    assert culprit["times"] == 1 and missed["count"] == lab.tasks()[name]["short_periods"]
    assert lab.tasks()[name]["trouble"] == "disturbed"

    show = f"tt-vm recording {missed['recording']}"
    lab.wait_until(lambda: missed["recording"] in lab.run("tt-vm recording"))
    text = lab.run(f"{show} --for 30ms")
    assert "the slot timer is late" in text and f"turn of '{name}'" in text
    assert re.search(rf" 12(\.\d)?ms +'irq_test' \({culprit['tid']}\) runs", text)
    picture = ElementTree.fromstring(lab.run(f"{show} --for 30ms --svg"))
    assert f"turn of '{name}'" in picture.itertext()

    report = lab.run(f"{show} --trace-dat /tmp/trace.dat; trace-cmd report -t -R /tmp/trace.dat")
    recorded = [(int(seconds + ns), int(tid)) for seconds, ns, tid in re.findall(
        r"\[000\]\S* +(\d+)\.(\d{9}): sched_switch: .* next_pid=(\d+)", report)]
    traced = [(switch.time, switch.next) for switch in trace.switches[0]
              if recorded[0][0] + 50 * US < switch.time < recorded[-1][0] - 50 * US]
    assert len(traced) > 5 and "trouble for task" in report
    for time, tid in traced:
        assert any(tid == other and abs(time - then) < 10 * US for then, other in recorded)


@pytest.mark.stock_only
def test_a_thread_that_outranks_a_vm_is_named_with_its_time(lab):
    lab.start_vm("plc", "budget='2ms' period='5ms' deadline='2ms' cores='2'")
    plc, = lab.promises("plc")
    lab.run("cp /bin/dd $'/tmp/d\\e[2Jd'")
    with lab.tracing(0.02, FINE_PACE) as recording:
        pid = int(lab.run("""taskset -c 2 chrt -d -T 100000000 -P 100000000 0 /tmp/d?[2Jd \\
            if=/dev/urandom of=/dev/null bs=4M count=1 status=none & echo $!; wait $!"""))
    trace = recording.trace
    stolen = [trace.ran(pid, 2, n) + trace.ran(pid, 2, n + 1)
              for n in trace.between() if n % 5 == 0]
    lab.run("sleep 1.1")
    events = lab.history("disturbed", "plc/vcpu0")
    blamed = [culprit for event in events for culprit in event["culprits"]
              if culprit.get("pid") == pid and culprit["kind"] == "thread"]
    assert sum(stolen) > 4 * MS
    assert sum(culprit["ns"] for culprit in blamed) == pytest.approx(sum(stolen), rel=0.1)
    assert lab.vms()["plc"]["vcpus"][0]["short_periods"] >= sum(ns > 200 * US for ns in stolen)
    status = lab.run("tt-vm status plc")
    assert "scheduled, but disturbed" in status
    shown = status + lab.run("tt-vm events --since 1h")
    assert f"process 'd\\x1b[2Jd' ({pid})" in shown and "\x1b" not in shown


@pytest.mark.both_dispatchers
def test_interrupts_are_named(lab):
    lab.run_task(f"{fixed(2, 0, 7, 10)} --name victim")
    with lab.paced():
        lab.run("sleep 1.1")
        lab.run("timeout 0.6 meddle perf 2 || :")
        event = lab.wait_until(lambda: [event for event in lab.history("disturbed", "victim")
                                        if event["interrupts"] > 500])[0]
    calls, = (culprit for culprit in event["culprits"] if culprit["name"] == "Function call")
    assert calls["kind"] == "interrupt" and calls["times"] > 0.8 * event["interrupts"]


@pytest.mark.class_only
def test_a_period_that_is_only_just_short_has_its_culprit(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    # Both keep executing themselves, and so want the same kernel locks. A holder of one gets
    # 10 us or the rest of the turn, which is about what such a turn may lose.
    script = lab.put("again.sh", '[ $1 = 0 ] || exec sh $0 $(($1 - 1))')
    pid = lab.spawn(f"tt-vm run --budget 20us --period 53us --name tiny -- sh {script} 9999")
    lab.run(f"sh {script} 300; kill -STOP {pid}; sleep 1.1")
    events = lab.history("disturbed", "tiny")
    blamed = sum(culprit["times"] for event in events for culprit in event["culprits"]
                 if culprit["kind"] != "interrupt")
    # Most waits are just too brief to make a period short, and those are named as well.
    assert blamed >= 2 * sum(event["short_periods"] for event in events) > 0


def test_a_quiet_host_has_no_trouble_and_no_recording(single_cpu):
    lab = single_cpu
    use_short_slots(lab)
    pid = lab.spawn("spin")
    lab.run(f"lab-await-program {pid} spin; kill -STOP {pid}\n"
            f"tt-vm run --budget 20us --period 1ms --name tiny --pid {pid}; sleep 0.01")
    # Only builtins while it runs, since a program that starts holds locks of the kernel's.
    lab.run(f"""{NAP}; nap 0.01
        kill -CONT {pid}; nap 0.21; kill -STOP {pid}; nap 0.01""")
    tiny, = lab.api("list", histograms=True)["result"]["tasks"]
    assert tiny["short_periods"] == 0 and "trouble" not in tiny
    assert sum(tiny["lateness"]["counts"]) >= tiny["slots_given"] // 20 - 1 >= 200
    assert not lab.tt_vm("status")["troubles"] and not lab.run("tt-vm recording")

"""Runs `tt-vm verify` in a lab."""

import json
from types import SimpleNamespace

from host import NAP

INSTANCES = "/sys/kernel/tracing/instances"
STATUSES = {"kept": 0, "unjudged": 1, "broken": 4}


def verify(lab, options, meanwhile=":", first=":"):
    """`meanwhile` starts once the trace is on, and has the command's PID in $verify.

    `first` runs in the process that then becomes the command.
    """
    output = lab.run(f"""({first}; exec tt-vm verify --json {options}) >/tmp/report & verify=$!
        instance={INSTANCES}/tt-vm-verify-$verify on=0
        {NAP}
        until [[ ! -e /proc/$verify ]] ||
            {{ read -r on <$instance/events/sched/sched_switch/enable; [[ $on == 1 ]]; }}; do
            nap 0.005
        done 2>/dev/null
        {{ {meanwhile}
        }} >/tmp/meanwhile
        status=0; wait $verify || status=$?
        echo $status; cat /tmp/report""")
    status, _, text = output.partition("\n")
    report = json.loads(text)
    assert "verdict" in report and int(status) == STATUSES[report["verdict"]], text
    tasks = {task["name"]: SimpleNamespace(**task) for task in report["tasks"]}
    doubts = " ".join(report["doubts"])
    print(report["summary"], doubts, *(
        f"\n{task.name}: {task.verdict}, {task.short_periods} of {task.periods} short, start "
        f"{task.worst_start_ns}, response {task.worst_response_ns} {task.notes}"
        for task in tasks.values()))
    return SimpleNamespace(**{**report, "tasks": tasks, "doubts": doubts})


def assert_nothing_left(lab):
    assert not lab.run(f"ls {INSTANCES} | grep verify || :; pgrep -x tt-vm-hog || :")


def stall(cpu, milliseconds):
    """A script that keeps a CPU's interrupts off."""
    return (f"insmod /lab/preemptirq_delay_test.ko test_mode=irq delay={milliseconds}000 "
            f"cpu_affinity={cpu}; rmmod preemptirq_delay_test")

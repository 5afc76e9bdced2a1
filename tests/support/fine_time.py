"""A lab with slots of 1 us, and the records of the programs that measure themselves in it."""

import json
import struct
from itertools import takewhile

from event_judge import Answer
from judge import LIMIT_NS, LIMIT_ON_ONE_CPU_NS

US = 1000
MS = 1000 * US


def dispatch_us(lab):
    """The default."""
    return 8 if lab.stock else 4


def limit_ns(lab):
    """For the judge, on a single CPU. A tenth of it must cover what a pre-emption pays."""
    return LIMIT_NS if lab.stock else LIMIT_ON_ONE_CPU_NS


def use_short_slots(lab, **settings):
    """With the housekeeping of a new install, unless the settings have another."""
    alone = lab.run("echo $(</sys/devices/system/cpu/online)") == "0"
    # Where several CPUs share the instruction clock, a switch takes longer.
    usual = {"manager": "local", "cores": [0]} if alone else {"dispatch": "10us"}
    lab.configure(**{"slot": "1us", "housekeeping": True, **usual, **settings})


def loading(*tasks):
    """Arguments of tt-vm, for a single CPU. The clock would leap while it waited for a file."""
    table = {"version": 1, "slot": "1us", "tasks": [{"core": 0, **task} for task in tasks]}
    return f"load --live - <<<'{json.dumps(table)}'"


def load_table(lab, *tasks):
    return lab.tt_vm(loading(*tasks))


def read_record(lab, name):
    """Of tools/record.h, from /tmp."""
    lab.run(f"dd if=/tmp/{name} of=/out/record bs=256K status=none")
    entries = struct.iter_unpack("qq", (lab.out / "record").read_bytes())
    return list(takewhile(lambda entry: entry[0], entries))


def start_answering(lab, options, arguments):
    """Returns the promise of `answer`, once that has had its first event."""
    promise = lab.run_task(options, f"answer /tmp/answers {arguments}")
    lab.run("until [[ -s /tmp/answers ]]; do sleep 0.01; done; sleep 0.125")
    lab.wait_until(lambda: read_record(lab, "answers"))
    return promise


def answers_after(lab, trace):
    """Waits for one to an event after the trace, if any more comes."""
    for nap in 0, 0.02, 0.2:
        lab.run(f"sleep {nap}")
        answers = list(map(Answer._make, read_record(lab, "answers")))
        if answers[-1].event > trace.marks["stop"]:
            break
    return answers

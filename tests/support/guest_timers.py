"""The guest that ticks from each of its timers in turn: tests/lab/guests/firmware/ticks.c."""

import re

from host import SLOT_PACE, domain_xml

IN_KVM = ("pit", "apic-one-shot", "apic-periodic", "apic-deadline", "hyper-v")
IN_QEMU = ("rtc", "hpet")
ROUND_SECONDS = 0.04
CONSOLE = "/var/log/ticks.console"
# The lab's libvirt 9.0 takes each of these features for missing when it is named.
HYPERV = "<hyperv mode='passthrough'/>"
TIMERS = """<cpu mode='custom'><model>qemu64</model><feature policy='require' name='tsc-deadline'/>
    <feature policy='disable' name='svm'/></cpu>
    <clock offset='utc'><timer name='hpet' present='yes'/><timer name='hypervclock' present='yes'/>
    </clock><cputune><emulatorsched scheduler='fifo' priority='1'/></cputune>"""


def ticking_xml(policy=None, halts=False, features=""):
    xml = domain_xml("ticks", policy, guest="halting-ticks" if halts else "ticks", more=TIMERS,
                     devices=f"<serial type='file'><source path='{CONSOLE}'/></serial>")
    return xml.replace("<acpi/>", f"<acpi/>{HYPERV}{features}")


def start_ticking(lab, *settings):
    lab.run(f"virsh create {lab.put('ticks.xml', ticking_xml(*settings))}")
    lab.wait_until(lambda: lab.run(f"cat {CONSOLE}"))


def one_of_each(lab, meanwhile=""):
    """Each timer's longest wait for a tick, in microseconds. The first round is a partial one."""
    count = len(IN_KVM + IN_QEMU)
    with lab.paced(SLOT_PACE):
        text = lab.run(f"""first=$(($(wc -l <{CONSOLE}) + 2)); {meanwhile}
            sleep {(count + 1) * ROUND_SECONDS}
            until (($(wc -l <{CONSOLE}) >= first + {count - 1})); do sleep 0.01; done
            sed -n "$first,+{count - 1}p" {CONSOLE}""")
    rounds = re.findall(r"([a-z-]+) (\d+) (\d+)", text)
    print("timing: " + ", ".join(f"{name} {ticks} ticks, {us} us" for name, ticks, us in rounds))
    return {name: int(us) for name, _, us in rounds}

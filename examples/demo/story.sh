#!/bin/bash
# The demo's story. It runs in the lab, and leaves a trace in /out for report.py.
set -euo pipefail

chapter() {
	printf '\n== %s\n' "$*"
}

show() {
	echo "\$ $*"
	"$@" 2>&1 | sed '/^$/d; s/^/  /'
}

# Whole lines only: the guest may be in the middle of one.
guest_says() {
	grep ' ms' /var/log/plc.console | tail -n "$1" | sed 's/^/  plc: /'
}

for domain in plc relay camera archive; do
	virsh --quiet define "$domain.xml"
done

chapter "The host: an emulated PREEMPT_RT machine with KVM and libvirt"
show uname -rv
show tt-vm status

chapter "Two guests start under the TT policy in their definitions"
for domain in plc relay; do
	show virsh metadata "$domain" urn:tt-vm:schedule:1
	show virsh start "$domain"
done

chapter "A third is running already, and is admitted"
show virsh start camera
show tt-vm add camera --budget 100ms --period 200ms

chapter "A fourth does not fit"
show virsh start archive
status=0
show tt-vm add archive --budget 120ms --period 200ms || status=$?
echo "  (exit status $status)"
((status == 3))
show virsh destroy archive
show tt-vm list

chapter "plc is a Linux guest. It measures its own share of the time"
timeout 90 sh -c 'until grep -q "step 2 .* ms" /var/log/plc.console; do sleep 0.5; done'
guest_says 2

chapter "A SCHED_FIFO 99 hog attacks each TT core"
tt-vm list --json >/out/list.json
lab-trace start
sleep 2
for core in 2 3; do
	echo "\$ taskset -c $core chrt -f 99 spin &"
	taskset -c "$core" chrt -f 99 spin &
	echo "$!" >>/out/hogs
	disown
done
lab-trace mark attack
sleep 6
lab-trace stop /out/trace
pkill -x spin
guest_says 4

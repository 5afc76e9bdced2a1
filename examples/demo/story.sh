#!/bin/bash
# The demo's story. It runs in the lab, and leaves its traces in /out for report.py.
set -euo pipefail

chapter() {
	printf '\n== %s\n' "$*"
}

show() {
	echo "\$ $*"
	"$@" 2>&1 | sed '/^$/d; s/^/  /'
}

# plc reports on eight steps of 200 ms at a time. In between it never sleeps.
guest_says() {
	local console=/var/log/plc.console last
	last=$(sed -n 's/.* step \([0-9]*\) .* us.*/\1/p' $console | tail -n 1)
	timeout 60 sh -c "until grep -q 'step $((last / 8 * 8 + 8)) .* us' $console; do sleep 0.05; done"
	grep ' us' $console | tail -n 2 | sed 's/^/  plc: /'
}

# relay reports the median and the worst of 40 responses at a time, in microseconds.
relays_rounds() {
	sed -n 's/^responses \([0-9]* [0-9]*\)\r$/\1/p' /var/log/relay.console
}

# With a stock kernel the guests boot that one too, and it stays busy for their first two seconds.
# let_settle GUEST LINES
let_settle() {
	[[ ! -e /sys/module/tt_stock ]] ||
		timeout 60 sh -c "until [ \$(grep -cE '^(progress|responses)' /var/log/$1.console) -ge $2 ]; do
			sleep 0.1; done"
}

# Until the measurements begin, the emulator need not keep its CPUs close together.
lab-pace 1000
for domain in plc drive camera archive relay; do
	virsh --quiet define "$domain.xml"
done

chapter "The host: an emulated PREEMPT_RT machine with KVM and libvirt"
show uname -rv
show tt-vm status

chapter "Two guests start under the TT policy in their definitions"
for domain in plc drive; do
	show virsh metadata "$domain" urn:tt-vm:schedule:1
	show virsh start "$domain"
done

chapter "A third is running already, and is admitted"
show virsh start camera
show tt-vm add camera --budget 16ms --period 30Hz

chapter "A fourth does not fit"
show virsh start archive
status=0
show tt-vm add archive --budget 6ms --period 10ms || status=$?
echo "  (exit status $status)"
((status == 3))
show virsh destroy archive
show tt-vm list
echo "  (The emulator takes coarse steps while guests start, which counts as missed and lost here.)"

chapter "plc measures its own share of the time, from the inside"
let_settle plc 8
tt-vm list --json >/out/list.json
lab-trace prepare
lab-pace
guest_says

# On a stock kernel a VM runs at 98, and loses some microseconds to each higher thread.
priority=99
[[ ! -e /sys/module/tt_stock ]] || priority=97
chapter "A SCHED_FIFO $priority hog attacks each TT core"
sleep 0.02
lab-trace start
sleep 0.05
for core in 2 3; do
	echo "\$ taskset -c $core chrt -f $priority spin &"
	taskset -c "$core" chrt -f $priority spin &
	hogs+=("$!")
	disown
done
lab-trace mark attack
sleep 0.3
lab-trace stop /out/trace
echo "${hogs[@]}" >/out/hogs
echo "\$ tt-vm timeline --svg >build/demo-timeline.svg"
tt-vm timeline --svg >/out/timeline.svg
guest_says

chapter "relay is triggered by events, and joins plc and the hog on core 2"
lab-pace 1000
virsh --quiet 'destroy drive; destroy camera' >/dev/null
kill "${hogs[1]}"
show virsh metadata relay urn:tt-vm:schedule:1
show virsh start relay
tt-vm list --json >/out/events-list.json
timeout 60 sh -c 'until grep -q responses /var/log/relay.console; do sleep 0.05; done'
let_settle relay 4
lab-pace
# All emulated CPUs share one clock, so this shell keeps still for two of relay's rounds.
sleep 1.45
relays_rounds | tail -n 1 >/out/responses
lab-trace start
sleep 0.2
lab-trace stop /out/events-trace
pkill -x spin

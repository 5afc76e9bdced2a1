#!/bin/bash
# What admitting each of many libvirt VMs costs, and what each then gets.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

: "${vms:=100}"
names=()

destroy_all() {
	virsh "$(printf 'destroy %s;' "${names[@]}")" &>/dev/null || true
	clean_up
}
trap destroy_all EXIT

schedule_in_slots_of 1000
for ((n = 1; n <= vms; n++)); do
	names+=("tt-vm-bench-$n")
	virsh --quiet create --paused /dev/stdin >&2 <<-XML
		<domain type='kvm'><name>${names[-1]}</name><memory unit='MiB'>16</memory>
		<os><type arch='x86_64' machine='pc'>hvm</type><loader type='rom'>$PWD/spin.rom</loader></os>
		<devices><controller type='usb' model='none'/><memballoon model='none'/></devices></domain>
	XML
	sleep 0.2
	began=${EPOCHREALTIME/.}
	tt-vm add "${names[-1]}" --budget 1ms --period 200ms &>/dev/null
	echo "many.add_us $((${EPOCHREALTIME/.} - began))"
done

virsh --quiet "$(printf 'resume %s;' "${names[@]}")" >&2
mapfile -t counters < <(tt-vm list --json | jq -r '.vms[].vcpus[] | "/proc/\(.tid)/schedstat"')
sleep 0.4
before=$(cut -d' ' -f1 "${counters[@]}")
sleep 2
echo many.ran_ns_in_2s "$(paste <(echo "$before") <(cut -d' ' -f1 "${counters[@]}") |
	awk '{printf "%d ", $2 - $1}')"

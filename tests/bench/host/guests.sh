#!/bin/bash
# What a guest that needs 2 ms in every 10 sees under each policy, beside hostile neighbours.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

[[ -e vmlinuz ]] || cannot_run "Guests are not measured: set GUEST_KERNEL to a Linux image for them."
mkfifo console.in console.out
exec 3<>console.in 4<>console.out
start_guest "<kernel>$PWD/vmlinuz</kernel><initrd>$PWD/guest.cpio</initrd>
	<cmdline>console=ttyS0 quiet</cmdline>" "<serial type='pipe'><source path='$PWD/console'/></serial>"

await() {
	while read -r -t 120 word rest <&4; do
		[[ $word != "$1"* ]] || return 0
	done
	return 1
}

measure() {
	echo >&3
	await result || {
		echo "The guest has not answered within two minutes, under the policy $1." >&2
		exit 1
	}
	echo "$neighbours.$1 ${rest%$'\r'}"
}

each_policy() {
	schedule_in_slots_of 1000 clock=monotonic
	tt-vm add tt-vm-bench --budget 3ms --deadline 3ms --period 10ms >/dev/null
	measure tt
	tt-vm remove tt-vm-bench >/dev/null
	stop_schedule
	measure plain
	echo 3000 10000 >$group/cpu.max
	measure cpu_max
	echo max >$group/cpu.max
	# What <vcpusched scheduler='fifo' priority='99'/> does.
	chrt -f -p 99 "$vcpu"
	measure fifo
	chrt -d -T 3000000 -D 3000000 -P 10000000 -p 0 "$vcpu"
	measure deadline
	chrt -o -p 0 "$vcpu"
}

await ready || cannot_run "Guests are not measured: the Linux guest has not started within two minutes."
group=/sys/fs/cgroup/tt-vm-bench
echo +cpu >/sys/fs/cgroup/cgroup.subtree_control
mkdir -p $group
echo 10000 >$group/cpu.weight
echo "$qemu" >$group/cgroup.procs
taskset -pc "$core" "$vcpu" >/dev/null

neighbours=ordinary
for _ in 1 2 3 4; do
	hog ./hog
done
each_policy
[[ -z ${quick:-} ]] || exit 0
neighbours=realtime
hog chrt -f 99 ./hog 7000 4000
each_policy

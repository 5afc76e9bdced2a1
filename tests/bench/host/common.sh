# shellcheck shell=bash
# Shared by the measurements that need a tt-vm host. Each prints lines of a name and numbers.
set -euo pipefail

# shellcheck disable=SC1091
[[ ! -e settings ]] || . ./settings
: "${samples:=400}"
ssm=/sys/kernel/ssm
stock=false
[[ ! -e /sys/module/tt_stock ]] || stock=true
settings=(cores slot_ns housekeeping manager early_ns clock)
throttle=/proc/sys/kernel/sched_rt_runtime_us
migration=/proc/sys/kernel/timer_migration

if (($(tt-vm status --json | jq .nr_tasks))); then
	echo "The benchmark restarts the schedule, so it needs a host with nothing admitted." >&2
	exit 1
fi
mapfile -t cores < <(tt-vm status --json | jq '.cores[]')
core=${cores[0]}
former=()
for setting in "${settings[@]}"; do
	former+=("$setting=$(<"$ssm/$setting")")
done
former_throttle=$(<$throttle)
former_migration=$(<$migration)

cannot_run() {
	echo "$*" >&2
	exit 77
}

# For the stock policies, which would otherwise pay for its interrupts and its housekeeping.
stop_schedule() {
	# The agent starts the schedule when it sees the module.
	[[ -e $ssm ]] || { modprobe ssm && sleep 1; }
	echo stopped >$ssm/state
}

# schedule SETTING=VALUE...: restarts it with these, and otherwise the host's own.
# shellcheck disable=SC2120
schedule() {
	stop_schedule
	for setting in "${former[@]}" "$@"; do
		echo "${setting#*=}" >"$ssm/${setting%%=*}"
	done
	echo running >$ssm/state
	epoch=$(<$ssm/epoch_ns)
	sleep 0.02
}

# schedule_in_slots_of NS SETTING=VALUE...: the same, with the housekeeping that tt-vm comes with.
schedule_in_slots_of() {
	local share=$((3000000 / $1))
	! $stock || share=$((2 * share))
	schedule slot_ns="$1" "housekeeping=$share $((60000000 / $1))" "${@:2}"
}

stop_hogs() {
	pkill -KILL -P $$ -x 'hog|handover' || true
}

clean_up() {
	pkill -CONT -x tt-vmd || true
	stop_hogs
	virsh destroy tt-vm-bench &>/dev/null || true
	rmdir /sys/fs/cgroup/tt-vm-bench 2>/dev/null || true
	schedule
	rm -f /dev/shm/tt-vm-handover
	echo "$former_migration" >$migration
	# Linux refuses this while it still counts the bandwidth of deadline threads that have ended.
	sleep 1
	echo "$former_throttle" >$throttle
}
trap clean_up EXIT
# The stock policies are at their best without it, and SCHED_DEADLINE takes a pinned thread.
echo -1 >$throttle
# Or a sleeper's timer would fire on another CPU, which then has to interrupt this one.
echo 0 >$migration
# In the lab, the time that another CPU takes to write files back would count too.
sync

# hog COMMAND...: on the core under test.
hog() {
	taskset -c "$core" "$@" &
	disown
}

# latency NAME WAY PERIOD_NS LAUNCHER...
latency() {
	local count=$samples samples
	samples=$("${@:4}" ./latency "$2" "$epoch" "$3" "$count")
	echo "$1 $samples"
}

# probed NAME COMMAND...: prints the sched_tt_dispatch events that COMMAND causes.
probed() {
	local tracing=/sys/kernel/tracing/instances/tt-vm-bench
	# Only SCHED_TT has the event.
	! $stock || return 0
	mkdir -p $tracing
	echo 1 >$tracing/events/sched_tt/sched_tt_dispatch/enable
	"${@:2}" >/dev/null
	echo 0 >$tracing/events/sched_tt/sched_tt_dispatch/enable
	sed -nE "s/ [a-z_]+=/ /g; s|.*\[0*([0-9]+)\].* sched_tt_dispatch:|probes.$1 \1|p" $tracing/trace
	rmdir $tracing
}

# start_guest OS DEVICES MORE: sets `qemu` and `vcpu`, and pins that to the core under test.
start_guest() {
	virsh --quiet create /dev/stdin >&2 <<-XML
		<domain type='kvm'><name>tt-vm-bench</name><memory unit='MiB'>256</memory>
		<os><type arch='x86_64' machine='pc'>hvm</type>$1</os><features><acpi/></features>${3:-}
		<cputune><vcpupin vcpu='0' cpuset='$core'/></cputune>
		<devices>${2:-}<controller type='usb' model='none'/><memballoon model='none'/></devices>
		</domain>
	XML
	qemu=$(</run/libvirt/qemu/tt-vm-bench.pid)
	# shellcheck disable=SC2034
	vcpu=$(grep -l '^CPU 0' /proc/"$qemu"/task/*/comm | cut -d/ -f5)
}

# without_modules COMMAND...: their probes slow every switch down.
without_modules() {
	[[ ! -e $ssm ]] || modprobe --remove --wait 2000 ssm
	"$@"
}

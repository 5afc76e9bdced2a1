# shellcheck shell=bash
# The lab with --exact. One thread emulates all CPUs, and it moves on to the next CPU only when a
# timer of the machine is due. The pace is the period of a timer that is there just for that.

# Timers cost the emulator much, so the lab boots with few.
pace_at_boot=1000

# timer_period CPUS PACE: newer QEMUs share the time up to the next timer among all CPUs, unused
# ones too, so their timer can be that much rarer.
timer_period() {
	if [[ $(qemu-system-x86_64 --version) == 'QEMU emulator version 7.'* ]]; then
		echo "$2"
	else
		echo $(((2 * $1 - 1) * $2))
	fi
}

# instruction_clock_options CPUS FOLDER CPU_FEATURES: prints QEMU's options, one to a line.
instruction_clock_options() {
	local cpus=$1 folder=${2//,/,,} cpu core
	# The monitor is not QMP, because that has a thread of its own, which every timer would wake.
	printf '%s\n' -accel tcg,thread=single -icount shift=0,sleep=off \
		-smp "1,maxcpus=$((2 * cpus)),cores=$((2 * cpus))" \
		-netdev hubport,id=pace,hubid=0 \
		-object "filter-buffer,id=pace,netdev=pace,interval=$(timer_period "$cpus" $pace_at_boot)" \
		-chardev "pipe,id=monitor,path=$folder/monitor" -mon monitor,mode=readline \
		-chardev "pipe,id=pace,path=$folder/pace" -device virtserialport,chardev=pace,nr=2
	# QEMU passes over the CPU after the one that a timer stopped. So an unused one follows each.
	for ((cpu = 1; cpu < cpus; cpu++)); do
		for core in $((cpus + cpu)) "$cpu"; do
			printf '%s\n' -device "max-x86_64-cpu,socket-id=0,core-id=$core,thread-id=0$3"
		done
	done
}

# Reads up to the monitor's next prompt, and fails if there was an error on the way.
await_prompt() {
	local said='' more
	until [[ $said == *'(qemu' ]]; do
		read -r -d ')' more <&6 || return 1
		said+=$more
	done
	[[ $said != *Error:* ]]
}

# relay_pace CPUS FOLDER: serves lab-pace, so that the lab itself needs no way to the monitor.
# Its answer is how many microseconds the old pace may still last.
relay_pace() {
	local pace answer factor period
	factor=$(timer_period "$1" 1)
	period=$((factor * pace_at_boot))
	exec 3<>"$2/pace.out" 4<>"$2/pace.in" 5<>"$2/monitor.in" 6<>"$2/monitor.out"
	await_prompt
	while read -r pace <&3; do
		answer=refused
		if [[ $pace =~ ^[1-9][0-9]{0,5}$ ]] &&
			echo "qom-set /objects/pace interval $((factor * pace))" >&5 && await_prompt; then
			answer=$((period > factor * pace ? period : 0))
			period=$((factor * pace))
		fi
		echo $answer >&4
	done
}

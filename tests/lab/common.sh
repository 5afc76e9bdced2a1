# shellcheck shell=bash
# Shared by the scripts that build and boot the lab.

lab=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
top=$(readlink -f "$lab/../..")
cache=${TT_VM_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/tt-vm}
export top
mkdir -p "$cache"
# mke2fs and its like are not on an ordinary user's PATH.
PATH=$PATH:/usr/sbin:/sbin
# The lab may be started from a recipe, whose flags mean nothing to its own builds.
unset MAKEFLAGS MFLAGS MAKELEVEL

say() {
	echo "lab: $*" >&2
}

die() {
	say "$*"
	exit 1
}

digest() {
	sha256sum | cut -c1-16
}

# with_progress WHAT LOG COMMAND...: runs COMMAND into LOG, with a sign of life
# every 20 seconds and the log's end if it fails.
with_progress() {
	local what=$1 log=$2 started=$SECONDS reported=$SECONDS job
	shift 2
	"$@" >"$log" 2>&1 </dev/null &
	job=$!
	# A background job ignores Ctrl-C, so pass it on.
	# shellcheck disable=SC2064
	trap "pkill -P $job; kill $job; exit 130" INT TERM
	while kill -0 "$job" 2>/dev/null; do
		sleep 0.2
		if ((SECONDS - reported >= 20)); then
			reported=$SECONDS
			say "$what, $((SECONDS - started)) s: $(tail -n 1 "$log" | tr -s ' ' | cut -c1-60)"
		fi
	done
	trap - INT TERM
	if ! wait "$job"; then
		tail -n 40 "$log" >&2
		die "$what failed; the whole log is $log"
	fi
}

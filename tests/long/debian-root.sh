# shellcheck shell=bash
# For the scripts that make a root of a Debian release and run commands in it.

# shellcheck source=tests/lab/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lab/common.sh"
# shellcheck source=tests/lab/apt.sh
. "$lab/apt.sh"

# Starts the script again as root. Whatever it mounts or leaves running ends with it.
enter_namespaces() {
	local as_root=()
	(($$ != 1)) || return 0
	((EUID == 0)) || as_root=(sudo)
	exec "${as_root[@]}" env TT_VM_CACHE="$cache" \
		unshare --mount --pid --fork --kill-child --mount-proc "$0" "$@"
}

# make_root SUITE TARGET PACKAGES [OPTION...]: TARGET is a folder, or ends in .tar.
make_root() {
	local suite=$1
	with_progress "Debian $suite" "$cache/debian-$suite.log" \
		mmdebstrap --variant=apt --include="$3" --aptopt="$(apt_options)" --verbose "${@:4}" "$suite" "$2" \
		"$(apt_sources | sed -n "s/ $(own_suite)\(-security\)\? main$/ $suite\1 main/p")"
}

prepare_chroot() {
	local root=$1
	mount --bind "$root" "$root"
	mount -t proc proc "$root/proc"
	mount --rbind /sys "$root/sys"
	mount --rbind /dev "$root/dev"
	cp /etc/{hosts,resolv.conf} "$root/etc"
	# No package may start a service here.
	printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
}

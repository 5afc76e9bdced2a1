# shellcheck shell=bash
# This machine's way to Debian's archive, for the scripts that make a Debian root of their own.

own_suite() {
	sed -n 's/^VERSION_CODENAME=//p' /etc/os-release
}

apt_sources() {
	# shellcheck disable=SC2016
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' \
		'Identifier: Packages' 'Origin: Debian' | sort -u
}

# write_lab_init ROOT: the project's own files arrive at each boot.
write_lab_init() {
	mkdir -p "$1/lab"
	cat >"$1/sbin/lab-init" <<-'INIT'
		#!/bin/sh
		mount -t 9p -o trans=virtio,msize=524288 lab /lab && exec /lab/init
	INIT
	chmod 755 "$1/sbin/lab-init"
}

# The machine's proxies and checks. Most have none, and mmdebstrap refuses an empty text.
apt_options() {
	echo 'Acquire::Retries "3";'
	apt-config dump --no-empty Acquire::http Acquire::https Acquire::Check-Valid-Until \
		Acquire::Check-Date
}

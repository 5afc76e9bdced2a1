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

# The machine's proxies and checks. Most have none, and mmdebstrap refuses an empty text.
apt_options() {
	echo 'Acquire::Retries "3";'
	apt-config dump --no-empty Acquire::http Acquire::https Acquire::Check-Valid-Until \
		Acquire::Check-Date
}

#!/usr/bin/env bash
# Debian packages for the tests of tracing, the report page, the Gazebo world, the systemd unit and the network.
# Only root installs them. For anyone else this names them, and those tests skip.
set -euo pipefail

wanted=(libllvm19 chromium libsdformat-dev ignition-tools systemd iproute2)
missing=()
for package in "${wanted[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

if ((EUID == 0)) && grep -qs '^ID=debian' /etc/os-release; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
else
    echo "Some tests will skip without these Debian packages: ${missing[*]}" >&2
fi

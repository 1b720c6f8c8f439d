#!/usr/bin/env bash
# Install radiomap beside a ROS 2 of the system's: tools/install.sh [PREFIX [EXTRAS]]
# PREFIX becomes a virtual environment and a ROS prefix in one. Nothing outside it is changed.
set -eo pipefail

clone=$(cd "$(dirname "$0")/.." && pwd)
prefix=$(realpath --canonicalize-missing "${1:-$clone/.install}")
extras=${2:-px4,logs}

refuse() {
    echo "radiomap: $*" >&2
    exit 2
}

# The ROS that is sourced, or else the newest under /opt/ros: its releases are named in alphabetical order.
if command -v ros2 >/dev/null; then
    ros=$(dirname "$(dirname "$(command -v ros2)")")/setup.bash
else
    for ros in /opt/ros/*/setup.bash; do :; done
fi
[[ -f $ros ]] || refuse "no ROS 2 was found; source its setup.bash first, or run \`make demo\`, which needs none"
# shellcheck disable=SC1090
source "$ros"

python=${PYTHON:-python3}
"$python" -c 'import rclpy' 2>/dev/null ||
    refuse "$(command -v "$python") cannot import rclpy; leave any conda or virtual environment, or set PYTHON"
"$python" -m venv --system-site-packages "$prefix" || refuse "cannot create $prefix; apt install python3-venv"
"$prefix/bin/python" -m pip install --upgrade "pip>=24"  # Ubuntu 22.04's would build with the system's setuptools
rm -rf "$clone/build/lib"  # modules that an earlier build left there would be installed too
"$prefix/bin/python" -m pip install "${clone}[$extras]"

{
    printf 'source %q\n' "$ros" "$prefix/bin/activate"
    # shellcheck disable=SC2016
    printf 'export AMENT_PREFIX_PATH=%q:$AMENT_PREFIX_PATH\n' "$prefix"
} >"$prefix/setup.bash"
printf '\nradiomap is installed. In each terminal, run:\n    source %q\n' "$prefix/setup.bash"

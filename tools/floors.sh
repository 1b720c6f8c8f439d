#!/usr/bin/env bash
# Test the lowest versions that setup.py states, on the lowest Python, in a virtual environment of their own.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${FLOORS_VENV:-.venv-floors}

for python in python3.10 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.10.*/bin/python python3; do
    "$python" -c 'import venv' 2>/dev/null && break
done
if [[ $python == python3 ]]; then
    echo "There is no Python 3.10, so the lowest versions are tested on $(python3 --version)" >&2
fi

if ! cmp -s setup.py "$venv/setup.py"; then
    "$python" -m venv --clear "$venv"
    # "name>=1.2" becomes name==1.2, from the plain install and from the extras that a flight or a log needs.
    sed -n '/install_requires=\[/,/^    \],/p; /^ *"\(px4\|logs\)":/p; /^MAVLINK/p' setup.py |
        grep -oE '"[A-Za-z0-9_.-]+>=[0-9.]+' | sed 's/"//; s/>=/==/' | sort -u >"$venv/floors.txt"
    "$venv/bin/python" -m pip install --quiet --no-compile --no-warn-script-location --requirement "$venv/floors.txt" \
        pytest hypothesis
    cp setup.py "$venv/setup.py"
fi
PYTHONPATH=$PWD/src OMP_NUM_THREADS=1 "$venv/bin/python" -m pytest -p no:cacheprovider -W ignore::DeprecationWarning "$@" \
    tests/packaging/test_every_library.py tests/app/cli

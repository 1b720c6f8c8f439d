#!/usr/bin/env bash
# Trace the data and train the flow and the locator of hunts from nothing, into the given folder. Run it again to resume.
# A second argument divides the amount of work, for a trial. PROCESSES is by default the number of GPUs, or else of cores.
set -euo pipefail

out=${1:?usage: models/train.sh FOLDER [DIVISOR]}
divisor=${2:-1}
share() { echo $((($1 + divisor - 1) / divisor)); }
cities=(--scene munich --scene etoile --scene munich --scene san_francisco --scene etoile) # never florence

# Rays are divided only once a single file is left, since with fewer of them a site is full of false holes.
rays=$((2500000 / ((divisor + 299) / 300)))
trace() { radiomap trace --out "$out/traced/$1" --seed "$2" --maps "$(share "$3")" --rays "$rays" "${@:4}"; }
trace sites 4 300 --varied "${cities[@]}" --transmitters 8 --cells 64 --resolution-m 8 \
    --layer-m 40 --layer-m 60 --layer-m 80 --layer-m 100
trace varied 1 110 --varied "${cities[@]}" --transmitters 8 --cells 144
trace etoile 2 60 --transmitters 12 --cells 144

# Each process makes its own examples, so several with a core each are quicker than one with them all.
train() {
    GLOO_SOCKET_IFNAME=lo OMP_NUM_THREADS=1 torchrun --nproc-per-node "${PROCESSES:-auto}" --rdzv-backend c10d \
        --rdzv-endpoint 127.0.0.1:0 --local-addr 127.0.0.1 -m radiomap train "$out/traced" --out "$out" --method "$1" \
        --steps "$(share "$2")" --batch "$((divisor > 300 ? 1 : 8))" --learning-rate 1e-3 --threads 1 \
        --validation-batches "$(share 12)"
}
train flow 27000
train locating 8000

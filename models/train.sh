#!/usr/bin/env bash
# Trace the data and train the flow's networks from nothing, into the given folder. Run it again to resume.
# A second argument divides the amount of work, for a trial.
set -euo pipefail

out=${1:?usage: models/train.sh FOLDER [DIVISOR]}
divisor=${2:-1}
share() { echo $((($1 + divisor - 1) / divisor)); }
cities=(--scene munich --scene etoile --scene munich --scene san_francisco --scene etoile) # never florence

radiomap trace --out "$out/traced/sites" --seed 4 --maps "$(share 300)" --varied "${cities[@]}" --transmitters 8 \
    --cells 64 --resolution-m 8 --layer-m 40 --layer-m 60 --layer-m 80 --layer-m 100 --rays 2500000
radiomap trace --out "$out/traced/varied" --seed 1 --maps "$(share 110)" --varied "${cities[@]}" --transmitters 8 \
    --cells 144 --rays 2500000
radiomap trace --out "$out/traced/etoile" --seed 2 --maps "$(share 60)" --transmitters 12 --cells 144 --rays 2500000

# Each network goes into a folder of its own, with a copy of those before it. Two processes with a core each are
# quicker than one with two, since each makes its own examples.
before=""
train() {
    GLOO_SOCKET_IFNAME=lo OMP_NUM_THREADS=1 torchrun --nproc-per-node 2 --rdzv-backend c10d --rdzv-endpoint 127.0.0.1:0 \
        --local-addr 127.0.0.1 -m radiomap train "${@:3}" --network "$1" --start-from "$before" --out "$out/$1" \
        --steps "$(share "$2")" --batch 8 --learning-rate 1e-3 --threads 1 --validation-batches "$(share 12)"
    before=$out/$1/flow.safetensors
}
train locator 3000 "$out/traced"
train rays 5600 "$out/traced/sites"
train site_source 2000 "$out/traced/sites"
train site_velocity 3000 "$out/traced/sites"
train source 8500 "$out/traced/varied" "$out/traced/etoile"
train velocity 1000 "$out/traced/varied" "$out/traced/etoile"
echo "the weights are $before"

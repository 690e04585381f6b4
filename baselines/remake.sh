#!/bin/sh
# Remakes what is published here. Run it from the project's root, or through `make baselines`.
# Name parts to remake only those: paper, comparison, benchmark, network.
set -eu
for part in ${*:-paper comparison benchmark network}; do
    case $part in
    paper) aoci paper --out baselines/paper ;;
    comparison) aoci compare --out baselines ;;
    network) python baselines/network/remake.py ;;
    benchmark)
        # One folder for each state of the code, so that a rerun resumes and old runs stay out.
        runs=results/leaderboard-$(git rev-parse --short HEAD:aoci_gym)
        quick="--agent q-learning --agent differential-q --agent rvi-q --agent model-based"
        aoci bench $quick --seeds 20 --out "$runs"
        aoci bench $quick --suite hard --seeds 5 --out "$runs"
        aoci bench --agent dqn --agent ppo --suite standard --suite hard --seeds 2 --out "$runs"
        aoci bench --agent dqn-default --seeds 1 --out "$runs"
        aoci report "$runs"
        # Of the sixteen policy maps, one is kept.
        grep -v "^Policy maps: " "$runs/report.md" >baselines/benchmark/report.md
        cp "$runs"/*.csv "$runs"/curves*.png "$runs/maps-hard/Frugal.png" baselines/benchmark
        ;;
    *) echo "unknown part $part: choose from paper, comparison, benchmark, network" >&2 && exit 2 ;;
    esac
done

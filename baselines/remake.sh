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
        aoci bench --out "$runs"
        aoci report "$runs" --out baselines/benchmark
        ;;
    *) echo "unknown part $part: choose from paper, comparison, benchmark, network" >&2 && exit 2 ;;
    esac
done

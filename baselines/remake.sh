#!/bin/sh
# Remakes what is published in baselines/, from the commit that is checked out. It takes hours.
# After an interruption, run it again to resume.
#
#     sh baselines/remake.sh [--trial] [benchmark] [comparison] [paper] [network]
#
# Name parts to remake only those. --trial tests this script: it has tiny budgets, allows changes
# that are not committed, and publishes in results/remake-trial/published instead. It resumes too,
# so delete results/remake-trial to try it afresh.
set -eu
cd "$(dirname "$0")/.."
export PYTHONPATH="$PWD" # so that this checkout runs, whichever is installed

all_parts="benchmark comparison paper network"
work=results/remake
published=baselines
packaged=aoci_gym/bench/published.csv.gz # what aoci report --beside published reads
trial=""
headline_flags=""
long_flags="--steps 10000000"
comparison_flags=""
if [ "${1:-}" = --trial ]; then
    shift
    trial=--trial
    work=results/remake-trial
    published=$work/published
    packaged=$published/published.csv.gz
    headline_flags="--steps 300 --seeds 2"
    long_flags="--steps 3000 --seeds 2"
    comparison_flags="--steps 3000"
fi
parts=${*:-$all_parts}
commit=$(git rev-parse HEAD)

fail() {
    echo "remake.sh: $1" >&2
    exit 2
}

# Stops if the code is no longer that of $commit.
check_code() {
    if [ -n "$trial" ]; then
        return
    fi
    code="aoci_gym :!$packaged baselines/remake.sh baselines/network/remake.py"
    if [ -n "$(git status --porcelain -- $code)" ]; then
        fail "the code has changes that are not committed: commit or stash them"
    fi
    if ! git diff --quiet "$commit" -- $code; then
        fail "the code has changed since $commit: run this again, in a clone that nobody edits"
    fi
}

aoci() {
    check_code
    echo "aoci $*"
    python -m aoci_gym "$@"
}

# Each make_PART writes its files below the folder $1, where they belong below baselines/.

make_benchmark() {
    # Runs are shared by the commits that learn and score alike, and those of other code stay out.
    digest=$(python -c "from aoci_gym.bench.digests import package_digest; print(package_digest())")
    runs=$work/runs-$digest
    suites="--suite standard --suite hard"
    headline="$suites --suite sampled $headline_flags --out $runs"
    tabular="--agent q-learning --agent q-learning-textbook --agent differential-q --agent rvi-q"
    aoci bench --agent rvi-dqn $headline
    aoci bench --agent rvi-dqn --set parity=0 $headline
    aoci bench $tabular --agent model-based --agent dqn --agent ppo $headline
    aoci bench $tabular $suites $long_flags --out "$runs"
    aoci bench --agent dqn-default --suite standard $headline_flags --out "$runs"

    report=$work/report
    rm -rf "$report"
    aoci report "$runs" --out "$report"
    # Of the policy maps, one is published, and none of the curves by scenario.
    mkdir "$1/benchmark"
    grep -v "^Policy maps: " "$report/report.md" >"$1/benchmark/report.md"
    cp "$report"/report.tex "$report"/*.csv "$report"/iqm*.png "$1/benchmark"
    cp "$report/maps-hard/Frugal.png" "$1/benchmark"
}

make_comparison() {
    aoci compare $comparison_flags --out "$1"
}

make_paper() {
    aoci paper --out "$1/paper"
}

make_network() {
    python baselines/network/remake.py $trial --out "$1/network"
}

# Copies the files of the part $1 from the folder $2, and lists its commit in commits.txt.
publish() {
    mkdir -p "$published"
    cp -R "$2/." "$published"
    touch "$published/commits.txt"
    { sed "/^$1 /d" "$published/commits.txt" && echo "$1 $commit"; } | sort >"$work/commits.txt"
    mv "$work/commits.txt" "$published/commits.txt"
    if [ "$1" = benchmark ]; then
        gzip -9 -n <"$2/benchmark/scores.csv" >"$work/published.csv.gz"
        mv "$work/published.csv.gz" "$packaged"
    fi
}

for part in $parts; do
    case $part in
    benchmark | comparison | paper | network) ;;
    *) fail "unknown part $part: choose from $all_parts" ;;
    esac
done
check_code

for part in $parts; do
    finished=$work/$commit/$part
    if [ ! -d "$finished" ]; then
        rm -rf "$finished.partial"
        mkdir -p "$finished.partial"
        "make_$part" "$finished.partial"
        check_code
        mv "$finished.partial" "$finished"
    fi
    publish "$part" "$finished"
    echo "Published $part in $published."
done

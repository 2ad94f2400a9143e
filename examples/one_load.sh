#!/bin/sh
# One load, with nothing but curl.
#
#     vibrig serve --sim
#     sh examples/one_load.sh [URL] [SECONDS]
set -eu
api="${1:-http://127.0.0.1:8765}/api/v1"
seconds="${2:-10}"

# Prints the answer. A refusal goes to stderr, and fails.
call() {
    answer=$(curl --silent --show-error --fail-with-body --noproxy '*' "$@") ||
        { echo "$answer" >&2; return 1; }
    echo "$answer"
}

# The key makes --retry safe: however often the request arrives, the load starts once.
started=$(call "$api/start" --retry 3 \
    --header "Idempotency-Key: one-load-$(date +%s)-$$" \
    --header "Content-Type: application/json" \
    --data "{\"baseline_n\": 80, \"amplitude_n\": 20, \"frequency_hz\": 30, \"duration_s\": $seconds}")
run_id=$(echo "$started" | sed 's/.*"run_id": *"\([^"]*\)".*/\1/')

trap 'call --request POST "$api/stop" >/dev/null; exit 130' INT TERM
while call "$api/status" | grep -q "$run_id"; do
    sleep 0.2
done

call "$api/runs/$run_id"

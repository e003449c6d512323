#!/bin/sh
# Runs the tests. Those under test/faults break networks and flood them, so they get a network namespace of their own.
# Arguments go to vitest.
set -eu
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH:/usr/sbin:/sbin
if [ $# -gt 0 ]; then set -- --passWithNoTests "$@"; fi

vitest run --project main "$@"

if sh scripts/isolated.sh true 2>/dev/null; then
  sh scripts/isolated.sh vitest run --project faults "$@"
else
  echo 'NOT RUN: test/faults needs Linux network namespaces, which this system or user does not have.' >&2
  [ -z "${CI:-}" ]
fi

#!/bin/sh
# Runs a command on another version of Node.js, which it installs once from the npm package `node`.
# Usage: with-node.sh VERSION COMMAND...
set -eu
[ $# -ge 2 ] || { echo "usage: $0 VERSION COMMAND..." >&2; exit 2; }
version=$1
shift
folder=$(cd "$(dirname "$0")/.." && pwd)/.cache/node/$version
bin=$folder/node_modules/node/bin

if ! "$bin/node" --version >/dev/null 2>&1; then
  mkdir -p "$folder"
  # The package's install script fetches the one that holds this platform's program.
  echo '{ "private": true, "allowScripts": { "node": true } }' >"$folder/package.json"
  (cd "$folder" && npm install --silent --no-audit --no-fund --ignore-scripts=false "node@$version")
fi
# Fails if it is missing, where the PATH would quietly give the system's.
found=$("$bin/node" --version)
echo "On Node.js $found:" >&2
PATH=$bin:$PATH exec "$@"

#!/bin/sh
# Completes an unpacked tarball with the very packages that were tested, and links the command into a folder on the PATH.
# Usage: install.sh [FOLDER], which is /usr/local/bin by default.
set -eu
commands=$(cd "${1:-/usr/local/bin}" && pwd)
cd "$(dirname "$0")/.."

# npm packs no package-lock.json, and heeds no lock file when it installs a tarball itself.
cp dist/lock.json package-lock.json
npm ci --omit=dev --ignore-scripts --no-audit --no-fund
# Last, so that a failed upgrade leaves the old release in use.
ln -sf "$PWD/dist/services/cli/main.js" "$commands/monp-gateway"

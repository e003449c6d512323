#!/bin/sh
# Builds the last release from git, with its own packages, for the compatibility tests. A second run does nothing.
set -eu
cd "$(dirname "$0")/.."

RELEASE=a986f6f54d747f1024d8e1089456e8bf1e33c8c1
FOLDER=.cache/release

if [ "$(cat $FOLDER/built 2>/dev/null)" = $RELEASE ]; then exit 0; fi
if ! git cat-file -e "$RELEASE^{commit}" 2>/dev/null; then
  echo "The released commit $RELEASE is not in this checkout. Use a git clone, and if it is shallow: git fetch --unshallow" >&2
  exit 1
fi
echo 'Building the last release...' >&2
rm -rf $FOLDER
mkdir -p $FOLDER
git archive $RELEASE | tar -x -C $FOLDER
sh $FOLDER/scripts/setup.sh
echo $RELEASE >$FOLDER/built

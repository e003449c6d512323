#!/bin/sh
# Makes a checkout ready to run: checks Node, installs the npm packages if they are out of date, and builds.
# For each suite that is named, it also installs the system packages that the suite uses.
# Usage: setup.sh [SUITE...]
set -eu
cd "$(dirname "$0")/.."

# What each suite uses. A test that starts to use another program adds it here, or fails on a new machine.
packages_of() {
  case $1 in
    test)
      echo redis amr_encoder openssl iproute2 nftables tcpdump tshark curl grpcio grpc_tools ffmpeg gcc libc wolfssl libsrtp
      ;;
    outages) echo redis amr_encoder openssl iproute2 nftables tcpdump tshark gcc libc libsrtp ;;
    faults) echo redis iproute2 nftables ;;
    browser) echo redis amr_encoder chromium ;;
    compatibility | tutorial) echo redis amr_encoder ;;
    lts) echo redis openssl iproute2 ;;
    deploy) echo redis kubectl compose systemd ;;
    schemas) echo xmllint ;;
    bench) echo redis iproute2 ;;
    bench-voice) echo redis amr_encoder iproute2 ;;
    *) return 1 ;;
  esac
}

# One row for each system package: its name here, in apt and in Homebrew. The function has_NAME finds it.
PACKAGES='
redis       redis-server        redis
amr_encoder libvo-amrwbenc0     -
openssl     openssl             openssl
iproute2    iproute2            -
nftables    nftables            -
tcpdump     tcpdump             -
tshark      tshark              -
curl        curl                curl
grpcio      python3-grpcio      -
grpc_tools  python3-grpc-tools  -
ffmpeg      ffmpeg              ffmpeg
gcc         gcc                 -
libc        libc6-dev           -
wolfssl     libwolfssl-dev      -
libsrtp     libsrtp2-dev        -
chromium    chromium            chromium
kubectl     kubernetes-client   kubernetes-cli
compose     docker-compose      docker-compose
systemd     systemd             -
xmllint     libxml2-utils       libxml2
'

# Needed even where Docker answers: the services' own child Redis is tested too.
has_redis() { has redis-server || has valkey-server; }
has_iproute2() { has_on_linux ip; }
has_tcpdump() { has_on_linux tcpdump; }
has_tshark() { has_on_linux tshark; }
has_nftables() { has_on_linux nft; }
has_ffmpeg() { has ffmpeg; }
has_amr_encoder() { ! has apt-get || (PATH=$PATH:/usr/sbin:/sbin && ldconfig -p | grep -q libvo-amrwbenc); }
has_chromium() { has "${MONP_CHROMIUM:-chromium}" || has chromium-browser || has google-chrome; }
has_kubectl() { has kubectl; }
has_compose() { has docker-compose || docker compose version >/dev/null 2>&1; }
has_systemd() { has_on_linux systemd-analyze; }
has_openssl() { has openssl; }
has_xmllint() { has xmllint; }
has_curl() { has curl; }
has_gcc() { ! has apt-get || has gcc; }
has_libc() { has_debian_header stdio.h; }
has_wolfssl() { has_debian_header wolfssl/wolfcrypt/sakke.h; }
has_libsrtp() { has_debian_header srtp2/srtp.h; }
has_grpcio() { has_debian_module grpc; }
has_grpc_tools() { has_debian_module grpc_tools.protoc; }
# Only apt can supply these. Elsewhere, the test that needs them says that it did not run.
has_debian_module() { ! has apt-get || /usr/bin/python3 -c "import $1" 2>/dev/null; }
has_debian_header() { ! has apt-get || [ -f "/usr/include/$1" ]; }
has_on_linux() { [ "$(uname -s)" != Linux ] || (PATH=$PATH:/usr/sbin:/sbin && has "$1"); }

has() { command -v "$1" >/dev/null 2>&1; }
say() { printf '%s\n' "$*" >&2; }
fail() { say "$@" && exit 1; }

# Shows a command's output only if it fails.
quietly() {
  output=$("$@" 2>&1) || fail "$output
Failed: $*"
}

check_node() {
  minimum=$(sed -n 's/.*"node": ">=\([0-9.]*\)".*/\1/p' package.json)
  has node || fail "Node.js $minimum or later is needed: see https://nodejs.org"
  found=$(node --version)
  oldest=$(printf '%s\n' "$minimum" "${found#v}" | sort -t . -k 1,1n -k 2,2n -k 3,3n | head -n 1)
  [ "$oldest" = "$minimum" ] || fail "Node.js $minimum or later is needed, but this is $found: see https://nodejs.org"
}

# npm lists what it installed in node_modules/.package-lock.json. Optional packages are for other platforms.
npm_packages_are_current() {
  node -e '
    const wanted = require("./package-lock.json").packages;
    const installed = require("./node_modules/.package-lock.json").packages;
    const isCurrent = ([path, { version, optional }]) =>
      path in installed ? installed[path].version === version && fs.existsSync(path) : path === "" || optional;
    process.exit(Object.entries(wanted).every(isCurrent) ? 0 : 1);
  ' 2>/dev/null
}

install_npm_packages() {
  if npm_packages_are_current; then return; fi
  say 'Installing npm packages...'
  quietly npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund
}

is_wanted() { case "$wanted " in *" $1 "*) ;; *) return 1 ;; esac; }

# Prints the names, for apt or brew, of the packages that are missing.
missing_packages() {
  printf '%s\n' "$PACKAGES" | while read -r name apt brew; do
    if [ -z "$name" ] || ! is_wanted "$name" || "has_$name"; then continue; fi
    if [ "$1" = brew ] && [ "$brew" != - ]; then printf ' %s' "$brew"; else printf ' %s' "$apt"; fi
  done
}

install_system_packages() {
  if has apt-get; then manager=apt; elif has brew; then manager=brew; else manager=none; fi
  missing=$(missing_packages $manager)
  if [ -z "$missing" ]; then return; fi
  say "These system packages are needed, and missing:$missing"

  case $manager in
    apt)
      if [ "$(id -u)" = 0 ]; then as_root=; else as_root='sudo -n'; fi
      $as_root true 2>/dev/null || fail "Install them with: sudo sh -c 'apt-get update && apt-get install -y$missing'"
      say 'Installing them with apt...'
      # One unreachable source fails the update, yet the packages may come from another.
      $as_root apt-get update >/dev/null 2>&1 || true
      quietly $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
      ;;
    brew)
      say 'Installing them with Homebrew...'
      quietly brew install $missing
      ;;
    none) fail "Found neither apt nor Homebrew. Install them with this system's package manager." ;;
  esac
  missing=$(missing_packages $manager)
  [ -z "$missing" ] || fail "Installed, but still not on the PATH:$missing"
}

# Installing the package that holds promtool would also start a Prometheus server, so it is only unpacked.
unpack_promtool() {
  tools=$PWD/node_modules/.cache/tools
  if has promtool || [ -x "$tools/usr/bin/promtool" ]; then return; fi
  has apt-get || fail 'The tests need promtool, which comes with Prometheus.'
  say 'Unpacking promtool...'
  if [ "$(id -u)" = 0 ]; then apt-get update; else sudo -n apt-get update; fi >/dev/null 2>&1 || true
  mkdir -p "$tools"
  # Later releases of Debian and Ubuntu give it a package of its own.
  (cd "$tools" && { apt-get download promtool >/dev/null 2>&1 || quietly apt-get download prometheus; })
  quietly dpkg-deb --extract "$tools"/*.deb "$tools"
  rm "$tools"/*.deb
}

# Debian 12's kubectl is 1.20, which reads only the deprecated fields of a kustomization.
require_current_kubectl() {
  tools=$PWD/node_modules/.cache/tools
  if (PATH=$tools/kubectl/bin:$PATH && kubectl version --client 2>/dev/null | grep -q 'Kustomize Version: v[5-9]'); then return; fi
  has micromamba || fail 'The tests need kubectl 1.27 or later: see https://kubernetes.io/docs/tasks/tools/'
  say 'Installing kubectl from conda-forge...'
  quietly micromamba create --yes --prefix "$tools/kubectl" --channel conda-forge kubernetes-client
}

wanted=
for suite in "$@"; do
  wanted="$wanted $(packages_of "$suite")" || { say "Unknown suite \"$suite\": see packages_of in $0" && exit 2; }
done

check_node
install_npm_packages
install_system_packages
if is_wanted kubectl; then
  unpack_promtool
  require_current_kubectl
fi
quietly npm run --silent build

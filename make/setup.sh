#!/bin/sh
# Installs the Debian packages and Python tools that are missing, as root or through sudo.
# Usage: setup.sh [--no-python] [LIST...], where LIST names further files make/packages-LIST.txt.
set -eu
cd "$(dirname "$0")/.."

install_packages() {
  missing=""
  for list in base "$@"; do
    while read -r package; do
      dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
    done <"make/packages-$list.txt"
  done
  [ -n "$missing" ] || return 0
  echo "Installing$missing"
  sudo=""
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq
  # shellcheck disable=SC2086 # one word a package
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
}

install_python_tools() {
  wanted=$(cat make/requirements.txt analysis/pyproject.toml | cksum)
  [ "$wanted" != "$(cat .venv/installed 2>/dev/null)" ] || return 0
  python3 -m venv .venv
  .venv/bin/python -m pip install --quiet --no-compile -r make/requirements.txt --editable analysis
  echo "$wanted" >.venv/installed
}

python_tools=true
if [ "${1-}" = --no-python ]; then
  python_tools=false
  shift
fi
if command -v apt-get >/dev/null; then
  install_packages "$@"
else
  echo "No apt-get here, so only the Python tools are installed. docs/cluster.md lists the libraries."
fi
if "$python_tools"; then install_python_tools; fi

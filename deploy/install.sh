#!/usr/bin/env bash
# Installs or upgrades the service from this source folder. Configuration and state are kept.
#   sudo deploy/install.sh
#   sudo EXTRAS=mqtt,analysis deploy/install.sh    with plots and the fleet too
#   deploy/install.sh --root DIR                   a trial, with everything under DIR
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
umask 022
PATH="$PATH:/usr/sbin:/sbin"

fail() {
  echo "error: $1" >&2
  exit "${2:-1}"
}

if (($# == 2)) && [[ $1 == --root && -n $2 ]]; then
  root=$(realpath -m -- "$2")
elif [[ $* == --help || $* == -h ]]; then
  sed -n '2,5s/^# //p' "$0"
  exit
elif (($# == 0)); then
  ((EUID == 0)) || fail "this needs root: sudo $0"
  root=""
else
  fail "usage: $0 [--root DIR]" 2
fi

cd "$(dirname "$(realpath "$0")")/.."
python=${PYTHON:-python3}
extras=${EXTRAS:-mqtt}
home=$root/opt/ucm-gateway
config=$root/etc/ucm-gateway/config.yaml

check_tools() {
  command -v systemd-sysusers >/dev/null || fail "this needs systemd. See docs/docker.md otherwise"
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
    fail "this needs Python 3.11 or later, as in Raspberry Pi OS 12. PYTHON names another"
  "$python" -c 'import ensurepip' 2>/dev/null ||
    fail "Python lacks venv: sudo apt install python3-venv"
}

# The same source on the same Python is the same release, which is built once.
release_name() {
  {
    "$python" --version
    echo "$extras"
    find pyproject.toml src -type f ! -name '*.pyc' -exec sha256sum {} + | LC_ALL=C sort
  } | sha256sum | cut -c 1-12
}

# Beside the release in use, so that a failure leaves that one running.
build() {
  [[ -e $release/complete ]] && return
  echo "Installing into $release ..."
  "$python" -m venv --clear "$release"
  # An older wheel beats a newer source package, which might need a compiler.
  if ! "$release/bin/pip" install --quiet --disable-pip-version-check --prefer-binary \
    ".[$extras]"; then
    rm -rf "$release"
    fail "pip failed, and nothing was changed. Check the network and the clock (timedatectl)"
  fi
  "$release/bin/ucm-gateway" run --help >/dev/null
  sync --file-system "$release"
  touch "$release/complete"
}

accepts_config() {
  "$1/bin/ucm-gateway" check --config "$config" >/dev/null
}

add_user() {
  install -D -m 644 /dev/stdin "$root/etc/sysusers.d/ucm-gateway.conf" <<<'g dialout -
u ucm-gateway - "ucm-gateway" /var/lib/ucm-gateway'
  systemd-sysusers ${root:+"--root=$root"} "$root/etc/sysusers.d/ucm-gateway.conf"
  install -d -m 700 "${config%/*}"
  # `init` gives the configuration the owner of this folder.
  if ((EUID == 0)); then
    chown -R "$(grep '^ucm-gateway:' "$root/etc/passwd" | cut -d : -f 3,4)" "${config%/*}"
  fi
}

add_files() {
  install -D -m 644 -t "$root/etc/systemd/system" deploy/ucm-gateway.service
  install -D -m 644 -t "$root/etc/udev/rules.d" deploy/70-ucm-gateway.rules
  mkdir -p "$root/usr/local/bin"
  ln -sfn "releases/${release##*/}" "$home/current"
  ln -sfn ../../../opt/ucm-gateway/current/bin/ucm-gateway "$root/usr/local/bin/ucm-gateway"
  systemctl ${root:+"--root=$root"} --quiet enable ucm-gateway.service
}

restart() {
  [[ -d $root/run/systemd/system ]] || return 0 # systemd is not running there
  systemctl daemon-reload
  { udevadm control --reload && udevadm trigger --subsystem-match=tty; } ||
    echo "warning: the udev rule takes effect at the next boot" >&2
  if [[ -e $config ]]; then
    systemctl restart ucm-gateway.service ||
      fail "the service did not start. See: journalctl -u ucm-gateway -n 20"
  fi
}

check_tools
release=$home/releases/$(release_name)
build
if accepts_config "$home/current" 2>/dev/null && ! accepts_config "$release"; then
  fail "the new release refuses the configuration, so the old one stays. Mend it, and run this again"
fi
add_user
add_files
restart
find "$home/releases" -mindepth 1 -maxdepth 1 ! -name "${release##*/}" -exec rm -rf {} +

echo "Installed $("$release/bin/ucm-gateway" --version)."
[[ -e $config ]] || echo "Next: sudo ucm-gateway init"

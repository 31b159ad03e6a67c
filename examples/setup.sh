# Shared by the `run` scripts, which source it from the top of the checkout. Everything here writes
# to stderr and leaves stdin alone, because the cell may be about to talk to a plant over those.

# `boost-fiber` stands for whichever package has a version that is new enough.
library_packages=(boost-fiber libspdlog-dev libcli11-dev nlohmann-json3-dev libyaml-cpp-dev
  libsqlite3-dev libmodbus-dev libssl-dev)
build_packages=(g++ cmake ninja-build pkg-config "${library_packages[@]}")

bench_packages=(libbenchmark-dev librocksdb-dev libdb5.3-dev)

needs="GCC 12 or Clang 19 with libstdc++, CMake 3.25, Ninja, pkg-config, Boost 1.81 with Fiber and
Context, spdlog 1.10, SQLite 3.35, nlohmann-json 3.11, OpenSSL 3, libmodbus 3.1, CLI11 2.1 and
yaml-cpp 0.7, or later versions"

as_root() {
  if ((EUID == 0)); then
    "$@" >&2 </dev/null
  elif command -v sudo >/dev/null; then
    sudo "$@" >&2 </dev/null
  else
    echo "There is no sudo here. As root, run: $*" >&2
    exit 2
  fi
}

is_installed() { dpkg-query -W -f='${Status}\n' "$1" 2>/dev/null | grep -q 'ok installed'; }

# Passes on the names of the packages of Boost.Fiber 1.81 or later, oldest first.
new_enough_boosts() {
  sed -nE 's/^(libboost-fiber1\.([0-9]+)-dev)( .*)?$/\2 \1/p' | sort -n | awk '$1 >= 81 { print $2 }'
}
installed_boost() {
  { dpkg-query -W -f='${db:Status-Status} ${Package}\n' 'libboost-fiber1*-dev' 2>/dev/null || true; } |
    sed -n 's/^installed //p' | new_enough_boosts
}
# The system's default if that will do, since other packages of Boost would conflict with another.
offered_boost() {
  local usual any
  usual=$(apt-cache depends libboost-fiber-dev | sed -n 's/.*Depends: //p' | new_enough_boosts)
  any=$(apt-cache search --names-only '^libboost-fiber1' | new_enough_boosts | sed -n 1p)
  if [[ -z $usual$any ]]; then
    echo "This system offers no Boost 1.81 or later. The build needs $needs." >&2
    exit 2
  fi
  echo "${usual:-$any}"
}

# Installs whichever of the given packages are missing, on Debian and the systems made from it.
require_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This is neither Debian nor Ubuntu, so nothing is installed for you. The build needs $needs." >&2
    echo "Debian's names for all that this command needs are: $*" >&2
    return
  fi
  local package boost missing=()
  for package in "$@"; do
    if [[ $package == boost-fiber ]]; then
      [[ -n $(installed_boost) ]] || missing+=("$package")
    else
      is_installed "$package" || missing+=("$package")
    fi
  done
  ((${#missing[@]})) || return 0
  if ((EUID == 0)) || command -v sudo >/dev/null; then as_root apt-get update -qq; fi
  if [[ " ${missing[*]} " == *" boost-fiber "* ]]; then
    boost=$(offered_boost)
    missing=("${missing[@]/#boost-fiber/$boost}")
  fi
  echo "Installing missing packages: ${missing[*]}" >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
}

# unpack_package PACKAGE FOLDER
unpack_package() {
  mkdir -p "$2"
  (
    cd "$2"
    apt-get download -qq "$1" || { as_root apt-get update -qq && apt-get download -qq "$1"; }
    dpkg-deb --extract "$1"_*.deb .
    rm "$1"_*.deb
  ) >&2 </dev/null
}

# build PRESET [CMAKE OPTION...]
build() { build_target "$1" all "${@:2}"; }

# build_target PRESET TARGET [CMAKE OPTION...]
build_target() {
  local preset=$1 target=$2
  shift 2
  if (($#)) || [[ ! -f build/$preset/build.ninja ]]; then
    cmake --preset "$preset" --log-level=WARNING "$@" >&2 </dev/null
  fi
  cmake --build --preset "$preset" --target "$target" --parallel "$(nproc)" </dev/null |
    sed -u '/^ninja: no work to do/d; /Re-checking globbed directories/d' |
    tee -a "${TROUPE_BUILD_LOG-/dev/null}" >&2
}

# Shared by the `run` scripts, which source it from the top of the checkout. Everything here writes
# to stderr and leaves stdin alone, because the cell may be about to talk to a plant over those.

build_packages=(g++ cmake ninja-build libboost-fiber1.81-dev libspdlog-dev libcli11-dev
  nlohmann-json3-dev libyaml-cpp-dev libsqlite3-dev libmodbus-dev libssl-dev pkg-config)

bench_packages=(libbenchmark-dev librocksdb-dev libdb5.3-dev)

# Installs whichever of the given Debian packages are missing.
require_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed for you. The build needs: $*" >&2
    return
  fi
  local package missing=() root=()
  for package in "$@"; do
    dpkg-query -W -f='${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing missing packages: ${missing[*]}" >&2
  if ((EUID != 0)); then
    root=(sudo)
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo here. As root, run: apt-get install ${missing[*]}" >&2
      exit 2
    fi
  fi
  "${root[@]}" apt-get update -qq >&2 </dev/null
  "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# unpack_package PACKAGE FOLDER
unpack_package() {
  local root=()
  ((EUID == 0)) || root=(sudo)
  mkdir -p "$2"
  (
    cd "$2"
    apt-get download -qq "$1" || { "${root[@]}" apt-get update -qq && apt-get download -qq "$1"; }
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
    sed -u '/^ninja: no work to do/d; /Re-checking globbed directories/d' >&2
}

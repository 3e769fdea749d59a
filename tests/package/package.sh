#!/usr/bin/env bash
# Builds and runs the quick start outside the checkout, in each way that a user can get Tandem.
# The argument names the way; CMakeLists.txt sets the environment.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export CCACHE_BASEDIR=$scratch
unset "${!GIT_@}"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1

fail() { echo "$*" >&2 && exit 1; }

build_consumer() {
  cp -R "$SOURCE/tests/package/consumer" app
  cp "$SOURCE/examples/quickstart.cpp" app
  "$CMAKE" -S app -B out "$@"
  "$CMAKE" --build out --parallel 2
}

run_quickstart() {
  "$1"
  git --git-dir=config.git log --format=%s main >subjects
  grep -x 'Start restart' subjects || fail "the quick start made no commit"
}

install_and_move() {
  rm -rf "$INSTALLED"
  "$CMAKE" --install "$BUILD" --prefix "$scratch/first"
  if grep -rIF -e "$SOURCE/" -e "$BUILD/" -e "$scratch/" first; then
    fail "these installed files would not survive a move"
  fi
  mv first "$INSTALLED"
}

by_find_package() {
  cp -R "$INSTALLED" 'moved prefix'
  build_consumer -DCMAKE_PREFIX_PATH="$scratch/moved prefix"
  grep -F "tandem_DIR:PATH=$scratch/" out/CMakeCache.txt || fail "another Tandem was found"
  run_quickstart out/quickstart
}

by_pkg_config() {
  cp -R "$INSTALLED" prefix
  cp "$SOURCE/examples/quickstart.cpp" .
  export PKG_CONFIG_PATH=$scratch/prefix/$LIBDIR/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}
  read -ra flags <<<"$(pkg-config --cflags --libs tandem)"
  "$CXX" -std=c++20 -Wall -Wextra -Werror quickstart.cpp "${flags[@]}" -o quickstart \
    -Wl,-rpath,"$scratch/prefix/$LIBDIR"
  run_quickstart ./quickstart
}

# This one build also covers the shared library and TANDEM_WITH_POSTGRES=OFF.
by_fetch_content() {
  git init -q --bare --initial-branch=main tandem.git
  echo "${BUILD#"$SOURCE"}/" >tandem.git/info/exclude
  local snapshot=(git -C "$SOURCE" --git-dir="$scratch/tandem.git" --work-tree=.)
  "${snapshot[@]}" add --all
  "${snapshot[@]}" -c user.name=Test -c user.email=test@example.com commit -qm Snapshot

  build_consumer -DTANDEM_URL="file://$scratch/tandem.git" \
    -DCMAKE_UNITY_BUILD=ON -DBUILD_SHARED_LIBS=ON -DTANDEM_WITH_POSTGRES=OFF
  ldd out/quickstart >libraries
  grep libtandem.so libraries || fail "the library is not shared"
  if grep libpq libraries; then fail "PostgreSQL is still linked"; fi
  run_quickstart out/quickstart
}

"$1"

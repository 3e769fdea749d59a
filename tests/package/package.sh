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

# Each pretended release is the installed copy with other numbers in its version file.
later_releases_are_accepted() {
  cp -R "$INSTALLED" prefix
  cp -R "$SOURCE/tests/package/consumer" app
  cp "$SOURCE/examples/quickstart.cpp" app
  local file=$LIBDIR/cmake/tandem/tandem-config-version.cmake release
  configure_against() {
    sed "s/\"$VERSION\"/\"$1\"/" "$INSTALLED/$file" >"prefix/$file"
    "$CMAKE" -S app -B out -Dtandem_DIR="$scratch/prefix/${file%/*}" &&
      grep -F "=$scratch/prefix/" <(grep ^tandem_DIR out/CMakeCache.txt)
  }
  for release in 0.1.7 0.2.0 1.0.0 12.3.4; do
    configure_against $release || fail "find_package(tandem 0.1) refused $release"
  done
  if configure_against 0.0.9; then fail "find_package(tandem 0.1) accepted 0.0.9"; fi
}

configures_without_httplib() {
  printf '#!/bin/sh\ncase "$*" in *httplib*) exit 1 ;; esac\nexec pkg-config "$@"\n' >pkg-config
  chmod +x pkg-config
  local configure=("$CMAKE" -S "$SOURCE" -B out -DCMAKE_DISABLE_FIND_PACKAGE_httplib=ON
    -DPKG_CONFIG_EXECUTABLE="$scratch/pkg-config")
  "${configure[@]}" >log
  grep 'Leaving out the tests' log || fail "the tests were left out in silence"
  if "${configure[@]}" -DTANDEM_BUILD_TESTS=ON 2>log; then fail "the tests were not required"; fi
  grep 'need cpp-httplib' log || fail "the error does not name cpp-httplib"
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

#!/usr/bin/env bash
# Builds and runs the quick start outside the checkout, in each way that a user can get Tandem.
# The argument names the way. CMakeLists.txt sets the environment; `./dev test-packages` does so for
# the slower functions at the end, which do the whole tutorial.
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

# Puts the working tree on the branch main of tandem.git.
make_repository() {
  git init -q --bare --initial-branch=main tandem.git
  echo "${BUILD#"$SOURCE"}/" >tandem.git/info/exclude
  local snapshot=(git -C "$SOURCE" --git-dir="$scratch/tandem.git" --work-tree=.)
  "${snapshot[@]}" add --all
  "${snapshot[@]}" -c user.name=Test -c user.email=test@example.com commit -qm Snapshot
}

# This one build also covers TANDEM_WITH_POSTGRES=OFF.
by_fetch_content() {
  make_repository
  build_consumer -DTANDEM_URL="file://$scratch/tandem.git" \
    -DBUILD_SHARED_LIBS=ON -DTANDEM_WITH_POSTGRES=OFF
  ldd out/quickstart >libraries
  grep libtandem.so libraries || fail "the library is not shared"
  if grep libpq libraries; then fail "PostgreSQL is still linked"; fi
  run_quickstart out/quickstart
}

finds_libraries_by_config_then_pkg_config() {
  local config=$scratch/other/lib/cmake/yaml
  mkdir -p "$config"
  echo 'add_library(yaml INTERFACE IMPORTED)' >"$config/yamlConfig.cmake"
  configure_with() {
    echo "set(PACKAGE_VERSION $1)" >"$config/yamlConfigVersion.cmake"
    "$CMAKE" -S "$SOURCE" -B out --log-level=VERBOSE -DCMAKE_PREFIX_PATH="$scratch/other" \
      -DTANDEM_BUILD_TESTS=OFF -DTANDEM_BUILD_EXAMPLES=OFF "${@:2}" >log 2>&1
  }
  configure_with 1.0.0
  grep 'takes libyaml from yaml$' log || fail "the CMake config did not come first"
  echo 'target_link_libraries(yaml INTERFACE /absent/libz.so)' >>"$config/yamlConfig.cmake"
  configure_with 1.0.0
  grep 'takes libyaml from PkgConfig::' log || fail "a config that cannot be linked was taken"
  sed -i '$d' "$config/yamlConfig.cmake"
  configure_with 0.2.4
  grep 'takes libyaml from PkgConfig::' log || fail "a config that is too old was taken"
  if configure_with 0.2.4 -DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON; then fail "nothing was missed"; fi
  tr -s ' \n' ' ' <log | grep -o 'needs libyaml 0.2.5 .* install libyaml-dev' ||
    fail "the error does not say what to install"
}

# expect_depends FILE PACKAGE...
expect_depends() {
  local depends package
  depends=$(dpkg-deb --field "$1" Depends)
  for package in "${@:2}"; do
    [[ ", $depends" == *", $package"* ]] || fail "$1 does not depend on $package, only on $depends"
  done
}

unpack_packages() {
  local file
  for file in "$1"/*.deb; do dpkg-deb --extract "$file" root; done
  LD_LIBRARY_PATH=$(dirname "$(find "$scratch/root" -name 'libtandem.*' -print -quit)")
  export LD_LIBRARY_PATH
}

# The packages of `./dev package`, unoptimized to save time.
by_debian_packages() {
  "$CMAKE" -S "$SOURCE" --preset package -B made -DCMAKE_BUILD_TYPE=None
  "$CMAKE" --build made --parallel 2 --target package
  local library=(made/libtandem[0-9]*.deb) name
  name="$(dpkg-deb --field "${library[@]}" Package) (= $VERSION)"
  expect_depends "${library[@]}" 'git (' libgit2 libsqlite3 libpq5 libpqxx libssl libyaml libsimdjson
  expect_depends made/libtandem-dev_*.deb "$name" nlohmann-json3-dev
  expect_depends made/tandem_*.deb "$name" libutf8proc
  dpkg-deb --info "${library[@]}" shlibs | grep '^libtandem ' || fail "others cannot depend on it"

  unpack_packages made
  [[ $(root/usr/bin/tandem --version) == "tandem $VERSION" ]] || fail "the command does not run"
  ls root/usr/share/{man/man1/tandem.1.gz,bash-completion/completions/tandem}
  build_consumer -DCMAKE_PREFIX_PATH="$scratch/root/usr"
  run_quickstart out/quickstart
}

# With a static library, its users link the dependencies themselves.
static_debian_package_needs_the_libraries() {
  "${CMAKE%cmake}cpack" --config "$BUILD/CPackConfig.cmake" -B "$scratch" \
    -D CPACK_COMPONENTS_ALL=development -D CPACK_DEBIAN_COMPRESSION_TYPE=zstd
  expect_depends libtandem-dev_*.deb 'git (' pkg-config libgit2-dev libpq-dev nlohmann-json3-dev
}

tutorial() { python3 "$SOURCE/tests/docs/tutorial.py" "$@"; }

tutorial_by_debian_packages() {
  unpack_packages "$BUILD"
  tutorial "$scratch/root/usr"
  cp -R "$SOURCE/examples/server" service
  cmake -S service -B service/build -DCMAKE_PREFIX_PATH="$scratch/root/usr" -DCMAKE_UNITY_BUILD=ON
  cmake --build service/build
  service/build/tandem_server --help
}

tutorial_by_conan() {
  export CONAN_HOME=$scratch/conan
  local options=(--no-remote --profile "$SOURCE/packaging/debian-12.profile")
  conan profile detect
  conan create "$SOURCE" "${options[@]}"
  conan install --requires='tandem/[>=0.2]' "${options[@]}" \
    -g CMakeToolchain -g CMakeDeps --output-folder generated
  set +u && source generated/conanrun.sh
  CMAKE_TOOLCHAIN_FILE=$scratch/generated/conan_toolchain.cmake CMAKE_BUILD_TYPE=Release tutorial
}

tutorial_by_fetch_content() {
  make_repository
  mkdir -p command/bin
  ln -s "$BUILD/cli/tandem" command/bin
  tutorial "$scratch/command" "file://$scratch/tandem.git"
}

"$1"

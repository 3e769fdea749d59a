#!/usr/bin/env bash
# The record of how the files beside it were made, with Tandem 0.2.0. They are never made again.
# Usage: make.sh WRITER EMPTY_DATABASE_URL
set -euo pipefail
writer=$1 postgres=$2 here=$(cd "$(dirname "$0")" && pwd) top=$(mktemp -d)
trap 'rm -rf "$top"' EXIT
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
person=(git -C clone -c user.name=Test -c user.email=test@example.com)

# make_store NAME DATABASE DUMP_COMMAND...
make_store() {
  mkdir "$top/$1" && cd "$top/$1"
  "$writer" "$2" "$PWD" live

  git clone -q config.git clone
  sed -i 's|^runs: 1$|runs: 2 # Counted by hand.|' clone/web/processes/shop.yaml
  "${person[@]}" commit -qam 'Count a run'
  "${person[@]}" push -q origin main

  # This adopts the push and dies in its own commit. Nothing opens the store afterwards.
  "$writer" "$2" "$PWD" die || (($? == 137))

  # The lines that start with \restrict and \unrestrict are for recent versions of psql alone.
  "${@:3}" | sed -E -e "s|$PWD|@FOLDER@|g" -e '/^\\(un)?restrict /d' >"$here/$1.sql"
  git -C config.git fast-export --all >"$here/$1-config.txt"
}

make_store sqlite sqlite:app.db sqlite3 app.db .dump
make_store postgres "$postgres" pg_dump --no-owner --no-privileges "$postgres"

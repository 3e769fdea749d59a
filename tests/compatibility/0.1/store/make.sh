#!/usr/bin/env bash
# The record of how the files beside it were made, with Tandem 0.1.0. They are never made again.
# Usage: make.sh WRITER EMPTY_DATABASE_URL
set -euo pipefail
writer=$1 database=$2 here=$(cd "$(dirname "$0")" && pwd) folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
person=(git -C clone -c user.name=Cy -c user.email=cy@example.com)
killed() { "$writer" "$database" "$folder" "$1" || (($? == 137)); }

git init -q --bare --initial-branch=trunk remote.git
"$writer" "$database" "$folder" live

# A unit dies, and a person edits one of its values before the next start repairs the rest.
killed die-in-cron
git clone -q config.git clone
sed -i 's|"replicas": 99,|"replicas": 4, // Cy measured this.|' clone/web/services/cron.json
"${person[@]}" commit -qam 'Give cron four replicas'
"${person[@]}" tag -am 'Version 1' v1 origin/release/1
"${person[@]}" push -q origin main v1

# Nothing opens the store after this unit, so its claim stays open.
killed die-in-api

# The lines that start with \restrict and \unrestrict are for recent versions of psql alone.
pg_dump --no-owner --no-privileges "$database" |
  sed -E -e "s|$folder|@FOLDER@|g" -e '/^\\(un)?restrict /d' >"$here/database.sql"
for name in config remote; do git -C "$name.git" fast-export --all >"$here/$name.txt"; done

#!/usr/bin/env bash
# Command lines of Tandem 0.1.0, with their exit codes and what scripts read from their output.
# They must work with every later release, so this file is never edited.
# Usage: commands.sh TANDEM FORMAT_1_FOLDER
set -euo pipefail
tandem=$1 sample=$2 folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
unset "${!GIT_@}" "${!TANDEM_@}"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1 TANDEM_CACHE=$folder/cache

git init -q --bare --initial-branch=main config.git
git -C config.git fast-import --quiet <"$sample/repository.txt"
sed "s|@REPOSITORY@|$folder/config.git|g" "$sample/database.sql" | sqlite3 -bail app.db

fail() { echo "$*" >&2 && cat out err >&2 && exit 1; }

# exits CODE ARGUMENT...
exits() {
  local code=0
  "$tandem" "${@:2}" >out 2>err || code=$?
  ((code == $1)) || fail "tandem ${*:2}: the exit code is $code; expected $1"
}

# prints TEXT ARGUMENT...
# The command succeeds, and its output has the text once white space is removed.
prints() {
  exits 0 "${@:2}"
  [[ $(tr -d '[:space:]' <out) == *"$1"* ]] || fail "tandem ${*:2}: the output lacks $1"
}

exits 0 --help
exits 0 --version
exits 0 query --help
exits 2 no-such-command
exits 3 --database sqlite:absent.db collections
prints '"name":"runbooks"' -d sqlite:app.db -f json collections
prints '"priority":1' --database sqlite:app.db --project acme/web --timeout 60 get runbooks restart
export TANDEM_DATABASE=sqlite:app.db TANDEM_PROJECT=acme/web TANDEM_AUTHOR='Ann <ann@example.com>'

# Documents
echo '{"name": "Vacuum", "steps": [{"script": "go.sh"}]}' >vacuum.json
exits 0 put runbooks vacuum vacuum.json --strict -m 'Add vacuum'
exits 0 put runbooks vacuum --set steps.0.timeout=400 --set owner=dba --author 'Bo <bo@example.com>'
exits 0 put deployments -- -odd - <<<'{"runbook": "vacuum"}'
prints 'owner:dba' get runbooks vacuum --format yaml
prints 'bo@example.com' log runbooks vacuum -n 1 -f json
prints '"priority":0' get runbooks restart --at 0c55b164634547116b3c60b3aa6054735bb93ad7
prints '[{"id":"vacuum"}]' query runbooks -w 'steps[].timeout>300' -w 'name~=VAC' --fields id -f json
prints '[{"id":"restart"}]' query runbooks --where owner=null --where 'name^=Re' --fields id -f json
prints '[{"id":"vacuum"}]' query runbooks -o priority:desc,name --skip 1 -n 1 --fields id -f json
prints 2 query runbooks --count
exits 0 query runbooks --order-by owner --limit 1 --explain
exits 0 remove deployments -- -odd
exits 2 query runbooks --no-such-option
exits 3 get runbooks absent
exits 3 -p acme/absent query runbooks
exits 4 put runbooks vacuum - <<<'{"priority": "high"}'

# Export and import
prints '{"$collection":"deployments","$version":1,"id":"d-1","runbook":"restart"}' export
cp out web.jsonl
exits 0 -p acme/billing import web.jsonl
exits 0 -p acme/billing import -c runbooks --generate-ids - <<<'{"name": "Unnamed"}'
prints 3 -p acme/billing query runbooks --count

# Branches
exits 0 branch create urgent --from main
exits 5 branch create urgent
exits 0 --ref urgent put runbooks restart --set priority=5
prints '"after":5' diff main...urgent -f json
exits 0 put runbooks restart --set priority=2
exits 5 merge urgent --dry-run
exits 0 merge urgent --prefer theirs --message 'Take the urgent priority'
prints '"priority":5' get runbooks restart
exits 0 revert "$(git -C config.git rev-parse main)"
prints '"priority":2' -r main get runbooks restart
prints '"urgent"' branch -f json
exits 0 branch --tags
exits 0 branch delete urgent
exits 6 branch delete main

# Projects
exits 0 projects create acme/edge --repository "$folder/config.git" --folder edge --default-branch main
exits 0 projects change acme/web --protect main
exits 6 remove runbooks vacuum
exits 0 projects change acme/web --unprotect main
exits 0 projects refresh
exits 0 -p acme/billing convert --repository "$folder/billing.git"
exits 0 -p acme/billing convert --to-database --keep-originals
prints '"edge"' projects -f json
exits 0 projects remove acme/edge --yes

# Running a store
prints '"settled"' status -f json
prints '[]' status --repairs -f json
prints '[]' status --subscriptions -f json
exits 0 recover
exits 0 watch --help

# Schemas and checks
git clone -q config.git checkout
prints '"x-tandem"' schema runbooks
exits 0 schema --output checkout/.schemas
exits 0 check checkout --strict
echo '{"priority": "high"}' >checkout/web/runbooks/restart.json
exits 4 check checkout --schemas checkout/.schemas

exits 7 -d 'postgresql:///absent?host='"$folder" collections
sqlite3 app.db 'UPDATE tandem_meta SET format = 1000'
exits 9 collections

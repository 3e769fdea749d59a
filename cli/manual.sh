#!/usr/bin/env bash
# manual.sh TANDEM FILE: writes a compressed manual page, made from the help of every command.
set -euo pipefail
tandem=$1

# Turns one help text, as cli/parser/help_formatter.cpp lays it out, into roff.
to_roff() {
  sed -e 's/\\/\\e/g; s/-/\\-/g; s/`/\\(ga/g' -e "s/'/\\\\(aq/g" | awk -v top="$1" '
    function end_part() { if (verbatim) print ".fi\n.RE"; verbatim = 0; part = "" }
    NR == 1 { summary = $0; next }
    NR == 2 {
      sub(/^Usage: /, "")
      if (top) print ".SH SYNOPSIS"
      print ".B " $0 (top ? "\n.SH DESCRIPTION" : "\n.br") "\n" summary
      next
    }
    /^$/ { end_part(); next }
    /^[A-Z][a-z ]*:$/ {
      part = substr($0, 1, length($0) - 1)
      verbatim = part == "Examples" || part == "Exit codes"
      if (top && part != "Commands") print ".SH " toupper(part)
      if (verbatim) print ".PP\n.RS 0\n.nf"
      next
    }
    part == "" || part == "Commands" || (!top && /^  \\-h,/) { next }
    verbatim { print "\\&" $0; next }
    /^   / { sub(/^ +/, ""); print ".br\n\\&" $0; next }
    {
      row = substr($0, 3)
      gap = index(row, "  ")
      text = substr(row, gap)
      sub(/^ +/, "", text)
      print ".TP\n.B " substr(row, 1, gap - 1) "\n\\&" text
    }
    END { end_part() }'
}

describe_commands_under() {
  local name
  for name in $("$tandem" "$@" --help | awk '/^$/ { on = 0 } on { print $1 } /^Commands:/ { on = 1 }'); do
    echo ".SS \"${*:+$* }${name//-/\\-}\""
    "$tandem" "$@" "$name" --help | to_roff 0
    describe_commands_under "$@" "$name"
  done
}

{
  echo ".TH TANDEM 1 \"\" \"$("$tandem" --version)\" \"User Commands\""
  printf '%s\n' .nh '.ad l' '.SH NAME' 'tandem \- read and edit a store that spans SQL and Git'
  "$tandem" --help | to_roff 1
  cat <<'END'
.SH TERMS
A \fIstore\fR is a database, with the Git repositories that it names. It has \fIspaces\fR, which have
\fIprojects\fR. A project has \fIcollections\fR of \fIdocuments\fR, each of which is a row in the database
or a file on a Git branch. A \fIpin\fR, written \fICOMMIT\fR:\fIFOLDER\fR, opens a project as it once was.
Each command that writes is one \fIunit\fR of work, which takes effect wholly or not at all.
END
  echo '.SH COMMANDS'
  describe_commands_under
  printf '%s\n' '.SH SEE ALSO' '.BR git (1)'
} | gzip -9n >"$2"

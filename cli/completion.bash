# Bash completion for the tandem command. It reads the commands, options and choices from `--help`,
# so it never opens a store.

# Prints the rows of the section $1 of the help text $2.
_tandem_rows() { sed -n "/^$1:\$/,/^\$/s/^  \\([^ ]\\)/\\1/p" <<<"$2"; }

# Prints what the option $1 takes, such as DIR or json|yaml, given the rows of options $2.
_tandem_value_of() {
  local names value
  while read -r names value; do
    if [[ ,$names, == *,"$1",* ]]; then echo "$value" && return; fi
  done < <(sed 's/  .*//' <<<"$2")
}

_tandem() {
  local program=${1/#\~\//$HOME/} current=$2 help options commands=() word value='' i
  COMPREPLY=()
  help=$("$program" --help 2>/dev/null) || return 0
  options=$(_tandem_rows Options "$help")

  # Bash splits words at = and :, so the line is split again here, at unquoted spaces alone.
  local line=${COMP_LINE:0:COMP_POINT} words=()
  local pattern=$'^[[:space:]]*(([^[:space:]"\'\\\\]|\\\\.|"[^"]*"|\'[^\']*\')+)[[:space:]]'
  while [[ $line =~ $pattern ]]; do
    words+=("${BASH_REMATCH[1]}")
    line=${line:${#BASH_REMATCH[0]}}
  done

  for ((i = 1; i < ${#words[@]}; i++)); do
    word=${words[i]}
    if [[ $value ]]; then
      value=''
    elif [[ $word == -* ]]; then
      value=$(_tandem_value_of "$word" "$options")
    elif _tandem_rows Commands "$help" | cut -d' ' -f1 | grep -qxF -- "$word"; then
      commands+=("$word")
      help=$("$program" "${commands[@]}" --help)
      options+=$'\n'$(_tandem_rows Options "$help")
    fi
  done
  if [[ ! $value && $line =~ ^\ *(--[a-z-]+)= ]]; then
    value=$(_tandem_value_of "${BASH_REMATCH[1]}" "$options")
  fi

  local choices=''
  if [[ $value == *'|'* ]]; then
    choices=${value//|/ }
  elif [[ $value == DIR ]]; then
    compopt -o dirnames
  elif [[ $value == FILE || $value == LOCATION ]]; then
    compopt -o default
  elif [[ $value ]]; then
    return 0
  elif [[ $current == -* ]]; then
    choices=$(cut -d' ' -f1 <<<"$options" | tr , '\n' | grep '^--' | sort -u)
  elif _tandem_rows Arguments "$help" | grep -qE '^(file|dir) '; then
    compopt -o default
  else
    choices=$(_tandem_rows Commands "$help" | cut -d' ' -f1)
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -F _tandem tandem

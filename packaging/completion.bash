# shellcheck shell=bash
# Completes `sluice` from its own help, so that the two cannot differ.

_sluice_subcommands() {
  "$@" --help 2>/dev/null | sed -n '/^Subcommands:/,$s/^  \([a-z]\+\) .*/\1/p'
}

_sluice() {
  local current=${COMP_WORDS[COMP_CWORD]} command=("${COMP_WORDS[0]}") word choices=
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    _sluice_subcommands "${command[@]}" | grep -qxFe "$word" && command+=("$word")
  done
  if [[ $current == -* ]]; then
    # A subcommand also takes its parent's options.
    choices=$({ "${command[@]}" --help; "${command[@]:0:2}" --help; } 2>/dev/null |
      grep -E '^  -' | grep -oE -e '--[a-z-]+' | sort -u)
  elif [[ ${COMP_WORDS[COMP_CWORD - 1]} != -* ]]; then
    choices=$(_sluice_subcommands "${command[@]}")
  fi
  # shellcheck disable=SC2207 # no choice has a space
  COMPREPLY=($(compgen -W "$choices" -- "$current"))
}

complete -o default -F _sluice sluice

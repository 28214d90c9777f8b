# shellcheck shell=bash
# Completion of hnswtune for bash. It works with or without the bash-completion package.

# Each of these three sets `offers`, and fails if it does not know the word that it is given.
_hnswtune_commands() {
    offers=""
    # BEGIN GENERATED bash-commands
    # END GENERATED
}

_hnswtune_flags_of() {
    case $1 in
    # BEGIN GENERATED bash-flags
    # END GENERATED
    *) return 1 ;;
    esac
}

# It knows the flags that take a value. FILE stands for the names of files.
_hnswtune_values_of() {
    case $1 in
    # BEGIN GENERATED bash-values
    # END GENERATED
    *) return 1 ;;
    esac
}

_hnswtune() {
    local typed=$2 word offers="" command="" open_flag=""
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $word == = ]]; then
            continue # bash splits --flag=value in three
        elif [[ -n $open_flag ]]; then
            open_flag=""
        elif _hnswtune_values_of "$word"; then
            open_flag=$word
        elif [[ -z $command ]] && _hnswtune_flags_of "$word"; then
            command=$word
        fi
    done

    if [[ ${COMP_WORDS[COMP_CWORD - 1]} == *[\<\>] ]]; then
        offers=FILE
    elif [[ -n $open_flag ]]; then
        _hnswtune_values_of "$open_flag"
    elif [[ -n $command ]]; then
        # An argument is a name that only a server knows.
        if [[ $typed == -* ]]; then _hnswtune_flags_of "$command"; else offers=""; fi
    elif [[ $typed == -* ]]; then
        offers="--help --version"
    else
        _hnswtune_commands
    fi

    COMPREPLY=()
    if [[ $offers == FILE ]]; then
        compopt -o default
    else
        mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$typed")
    fi
}

complete -F _hnswtune hnswtune

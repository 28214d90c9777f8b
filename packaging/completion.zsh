#compdef hnswtune
# Completion of hnswtune for zsh.

local curcontext=$curcontext state state_descr line
local -A opt_args
local -a subcommands flags
local help='(- : *)--help[Show the help]'

subcommands=(
    # BEGIN GENERATED zsh-commands
    # END GENERATED
)

_arguments -C $help '(- : *)--version[Show the version]' '(-): :->command' '(-)*:: :->rest' && return

if [[ $state == command || $line[1] == help ]]; then
    _describe -t commands command subcommands
    return
fi

curcontext=${curcontext%:*:*}:hnswtune-$line[1]:
case $line[1] in
# BEGIN GENERATED zsh-flags
# END GENERATED
esac
# An argument is a name that only a server knows.
_arguments -S : $help $flags '*: :()'

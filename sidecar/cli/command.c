#include "cli/command.h"

/* CMakeLists.txt defines HT_COMMANDS from the names of the files. */
#define X(command) extern const ht_command command;
HT_COMMANDS
#undef X

#define X(command) &(command),
const ht_command *const ht_commands[] = {HT_COMMANDS NULL};
#undef X

bool ht_command_uses(const ht_command *command, const ht_option_group *group,
                     const ht_option *option) {
    ht_strings names = {0};
    ht_strings_split(&names, option->commands ? option->commands : group->commands, ' ');
    bool uses = ht_strings_contain(&names, command->name);
    ht_strings_free(&names);
    return uses;
}

ht_code ht_invocation_finish(ht_invocation *call, ht_error *err) {
    if (call->arguments.count > 0)
        HT_TRY(ht_options_set(call->options, ht_option_find("collection", NULL),
                              call->arguments.items[0], err));
    return ht_options_finish(call->options, err);
}

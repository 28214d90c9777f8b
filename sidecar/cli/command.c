#include "cli/command.h"

/* CMakeLists.txt defines HT_COMMANDS from the names of the files. */
#define X(command) extern const ht_command command;
HT_COMMANDS
#undef X

#define X(command) &(command),
const ht_command *const ht_commands[] = {HT_COMMANDS NULL};
#undef X

ht_code ht_invocation_finish(ht_invocation *call, ht_error *err) {
    if (call->arguments.count > 0)
        HT_TRY(ht_options_set(call->options, ht_option_find("collection", NULL),
                              call->arguments.items[0], err));
    return ht_options_finish(call->options, err);
}

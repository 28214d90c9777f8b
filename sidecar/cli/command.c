#include "cli/command.h"

const ht_command *const ht_commands[] = {
    &ht_audit_command,
    &ht_tune_command,
    &ht_clean_command,
    NULL,
};

ht_code ht_invocation_finish(ht_invocation *call, ht_error *err) {
    if (call->arguments.count > 0)
        HT_TRY(ht_options_set(call->options, ht_option_find("collection", NULL),
                              call->arguments.items[0], err));
    return ht_options_finish(call->options, err);
}

/* The commands. Each is a file of commands/. */
#ifndef HT_CLI_COMMAND_H
#define HT_CLI_COMMAND_H

#include "common/clock.h"
#include "options/options.h"

enum {
    HT_EXIT_MET = 0,
    HT_EXIT_INTERNAL = 1,
    HT_EXIT_USAGE = 2,
    HT_EXIT_NOT_MET = 3,
    HT_EXIT_SERVER = 4,
    HT_EXIT_INTERRUPTED = 130,
};

typedef struct {
    const struct ht_command *command;
    ht_options *options; /* not yet finished */
    ht_strings arguments;
    const ht_stop *stop; /* requested by SIGINT and SIGTERM */
} ht_invocation;

typedef struct ht_command {
    const char *name;
    const char *usage; /* what follows the name; several forms are separated by newlines */
    const char *summary;
    size_t max_arguments;
    bool takes_request; /* as an argument, so its help lists the keys */
    /* On HT_OK, *status is the exit status; it starts as HT_EXIT_MET. */
    ht_code (*run)(ht_invocation *call, int *status, ht_error *err);
} ht_command;

extern const ht_command *const ht_commands[]; /* ends in NULL */

bool ht_command_uses(const ht_command *command, const ht_option_group *group,
                     const ht_option *option);

/* Finishes the options, taking the first argument, if there is one, as the collection. */
ht_code ht_invocation_finish(ht_invocation *call, ht_error *err);

#endif

/* Reads the command line, and the variables that stand in for flags. */
#ifndef HT_CLI_ARGUMENTS_H
#define HT_CLI_ARGUMENTS_H

#include "cli/command.h"

typedef struct {
    const ht_command *command; /* NULL only with `help` or `version` */
    bool help, version;
} ht_intent;

/* Blanks secrets in `argv` once they are read, so that process listings lose them. */
ht_code ht_arguments_read(int argc, char **argv, ht_intent *intent, ht_invocation *call,
                          ht_error *err);

#endif

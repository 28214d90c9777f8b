/* What --help prints. */
#ifndef HT_CLI_HELP_H
#define HT_CLI_HELP_H

#include "cli/command.h"

/* Of one command, or the overview if it is NULL. The caller frees it. */
char *ht_help_text(const ht_command *command);

#endif

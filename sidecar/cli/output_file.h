/* A file that the user asked for. */
#ifndef HT_CLI_OUTPUT_FILE_H
#define HT_CLI_OUTPUT_FILE_H

#include "common/error.h"

/* Replaces the file whole or not at all. Without `text` it only tries, so that a bad path is known
 * before any work. `option` is the name of the one that gave the path. */
ht_code ht_output_file_write(const char *option, const char *path, const char *text, ht_error *err);

#endif

/* Keeps a slip in the name of an output file from destroying the user's data. */
#ifndef HT_JOB_OUTPUT_PATH_H
#define HT_JOB_OUTPUT_PATH_H

#include "options/options.h"

/* Refuses a path that names an input of the run, or a history. `option` is the name of the one that
 * gave the path. */
ht_code ht_output_path_check(const ht_options *options, const char *option, const char *path,
                             ht_error *err);

#endif

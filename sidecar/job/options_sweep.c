#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, sweep.field)

static const ht_option options[] = {
    {"output", "FILE", HT_OPTION_TEXT, AT(output),
     .help = "Where the surface goes; standard output if left out"},
};

const ht_option_group ht_sweep_group = {"Sweep", options, HT_COUNT(options), false};

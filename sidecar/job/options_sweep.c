#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, sweep.field)

static const ht_option options[] = {
    {"output", "FILE", HT_OPTION_TEXT, AT(output),
     .help = "Where the surface goes; standard output if left out"},
    {"m-values", "N,...", HT_OPTION_LIST, AT(m_values),
     .help = "Values of M to record, in place of a grid over --m-range"},
    {"efc-values", "N,...", HT_OPTION_LIST, AT(efc_values),
     .help = "Values of efConstruction to record, in place of a grid over --efc-range"},
    {"ef-values", "N,...", HT_OPTION_LIST, AT(ef_values),
     .help = "Values of ef to record, in place of a grid over --ef-range"},
};

const ht_option_group ht_sweep_group = {"Sweep", options, HT_COUNT(options), false, "sweep"};

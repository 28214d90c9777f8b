#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, operating.field)

static const ht_option options[] = {
    {"once", NULL, HT_OPTION_SWITCH, AT(once), .help = "Serve what is due, then exit"},
};

const ht_option_group ht_operator_group = {"Operator", options, HT_COUNT(options), false};

#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, history.field)

static const ht_option options[] = {
    {"history", "FILE|URL", HT_OPTION_TEXT, AT(location),
     .help = "SQLite file or postgresql:// URL that runs are stored in"},
};

const ht_option_group ht_history_group = {"History", options, HT_COUNT(options), false};

#include <stddef.h>
#include <string.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, history.field)

static const ht_option options[] = {
    {"history", "FILE|URL", HT_OPTION_TEXT, AT(location),
     .help = "SQLite file or postgresql:// URL that runs are stored in, or none; "
             "hnswtune/history.db in $XDG_STATE_HOME or ~/.local/state if left out",
     .commands = "audit tune operator history report"},
    {"history-keep", "DURATION", HT_OPTION_SECONDS, AT(keep_s), "90d",
     .help = "Age at which stored runs expire, but for a collection's latest finished tune"},
    {"fresh", NULL, HT_OPTION_SWITCH, AT(fresh), .help = "Use nothing of earlier runs",
     .commands = "tune operator"},
    {"earlier", "FILE", HT_OPTION_TEXT, AT(earlier),
     .help = "JSON result of a tune to retune from, in place of the history's", .commands = "tune"},
    {"limit", "N", HT_OPTION_INTEGER, AT(limit), "20", "Most runs to list", .lo = 1, .hi = 100000,
     .commands = "history"},
};

const ht_option_group ht_history_group = {"History", options, HT_COUNT(options), false,
                                          "audit tune operator"};

bool ht_history_is_off(const ht_history_options *history) {
    return history->location && strcmp(history->location, "none") == 0;
}

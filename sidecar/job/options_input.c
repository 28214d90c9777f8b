#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, input.field)

static const ht_option options[] = {
    {"data", "FILE", HT_OPTION_TEXT, AT(data), .help = "Vectors that are in no collection yet"},
    {"metric", "L2|IP|COSINE", HT_OPTION_CHOICE, AT(metric), .help = "Their metric"},
    {"engine", "milvus", HT_OPTION_CHOICE, AT(engine), "milvus",
     .help = "What builds their indexes"},
    {"replay", "FILE", HT_OPTION_TEXT, AT(replay),
     .help = "Surface to play back on a simulated clock, with no server"},
    {"replay-noise", "none|quiet|drifting", HT_OPTION_CHOICE, AT(replay_noise), "none",
     .help = "Noise added to its timings"},
};

const ht_option_group ht_input_group = {"Other inputs", options, HT_COUNT(options), false};

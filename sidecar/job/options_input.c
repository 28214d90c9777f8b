#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"
#include "workload/parallel.h"

#define AT(field) offsetof(ht_options, input.field)

static const ht_option options[] = {
    {"data", "FILE", HT_OPTION_TEXT, AT(data), .help = "Vectors that are in no collection yet"},
    {"metric", "L2|IP|COSINE", HT_OPTION_CHOICE, AT(metric), .help = "Their metric"},
    {"engine", "milvus|hnswlib|faiss", HT_OPTION_CHOICE, AT(engine), "milvus",
     .help = "What builds their indexes"},
    {"threads", "N", HT_OPTION_INTEGER, AT(threads), NULL,
     "Threads of hnswlib or Faiss for a build or a batch (default: one a core, up to 16)", .lo = 1,
     .hi = HT_MAX_THREADS},
    {"simd", "best|avx2|baseline", HT_OPTION_CHOICE, AT(simd), "best",
     .help = "The widest vector instructions that hnswlib may use"},
    {"save-index", "FILE", HT_OPTION_TEXT, AT(save_index),
     .help = "Where tune writes the best index of hnswlib or Faiss, built on all rows",
     .commands = "tune"},
    {"replay", "FILE", HT_OPTION_TEXT, AT(replay),
     .help = "Surface to play back on a simulated clock, with no server"},
    {"replay-noise", "none|quiet|drifting", HT_OPTION_CHOICE, AT(replay_noise), "none",
     .help = "Noise added to its timings"},
};

const ht_option_group ht_input_group = {"Other inputs", options, HT_COUNT(options), false,
                                        "tune sweep"};

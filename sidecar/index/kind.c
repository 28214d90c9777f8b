#include "index/kind.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/text.h"

static const ht_index_kind kinds[] = {
    {"HNSW", true, false, HT_CODE_RAW, {30, 360}, "ef", 203},
    {"HNSW_SQ", true, false, HT_CODE_SCALAR, {30, 360}, "ef", 205},
    {"HNSW_PQ", true, false, HT_CODE_PRODUCT, {30, 360}, "ef", 205},
    {"HNSW_PRQ", true, false, HT_CODE_PRODUCT_RESIDUAL, {30, 360}, "ef", 205},
    {"AUTOINDEX", true, true, HT_CODE_RAW, {18, 240}, "ef", 203},
    {"IVF_FLAT", .search_knob = "nprobe", .since = 203},
    {"IVF_SQ8", .search_knob = "nprobe", .since = 203},
    {"IVF_PQ", .search_knob = "nprobe", .since = 203},
    {"BIN_IVF_FLAT", .search_knob = "nprobe", .since = 203},
    {"SCANN", .search_knob = "nprobe", .since = 203},
    {"IVF_RABITQ", .search_knob = "nprobe", .since = 206},
    {"DISKANN", .search_knob = "search_list", .since = 203},
    {.name = ""},
};

const ht_index_kind ht_auto_refined = {"AUTOINDEX", true, true, HT_CODE_SCALAR,
                                       {18, 240},   "ef", 206};
const ht_index_kind ht_auto_binary = {"AUTOINDEX", .automatic = true, .search_knob = "nprobe",
                                      .since = 204};
const ht_index_kind ht_auto_service = {"AUTOINDEX", .automatic = true, .search_knob = "level",
                                       .since = 203};

const ht_index_kind *ht_index_kind_named(const char *index_type) {
    size_t at = 0;
    while (at + 1 < HT_COUNT(kinds) && strcmp(kinds[at].name, index_type) != 0)
        at++;
    return &kinds[at];
}

#include "engine/surface.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_save("surface.csv", data, size);
    ht_surface surface = {0};
    ht_error err;
    if (ht_surface_read("surface.csv", &surface, &err) == HT_OK) {
        fuzz_require(surface.count > 0);
        ht_surface_space(&surface);
        ht_surface_at(&surface, (ht_graph_params){6, 12}, 12);
    }
    ht_surface_free(&surface);
    return 0;
}

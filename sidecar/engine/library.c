/* Stands in for the adapters that were not built. */
#include "engine/library.h"

#ifndef HT_WITH_HNSWLIB
const ht_library *ht_library_hnswlib(void) {
    return NULL;
}
#endif

#ifndef HT_WITH_FAISS
const ht_library *ht_library_faiss(void) {
    return NULL;
}
#endif

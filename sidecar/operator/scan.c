#include "operator/scan.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "operator/names.h"
#include "source/signals_reading.h"

/* Decides what the failure to read one place means for the listing. */
static ht_code pass_over(ht_milvus_ref ref, ht_listing *listing, const ht_error *err) {
    ht_milvus_cause cause = ht_milvus_last_cause();
    if (cause == HT_MILVUS_NOT_FOUND) /* dropped since it was listed */
        return HT_OK;
    if (err->code == HT_EUNAVAILABLE || err->code == HT_ECANCELLED ||
        cause == HT_MILVUS_UNAUTHENTICATED)
        return err->code;
    if (cause != HT_MILVUS_DENIED)
        listing->error = *err;
    ht_strings_add(cause == HT_MILVUS_DENIED ? &listing->denied : &listing->unread, "%s%s%s",
                   ref.database, ref.collection ? "." : "", ref.collection ? ref.collection : "");
    return HT_OK;
}

static ht_code scan_collection(ht_milvus_ref ref, const ht_options *defaults, ht_listing *listing,
                               ht_error *err) {
    ht_milvus_collection collection;
    bool silent;
    ht_code code = ht_signals_describe(ref, &defaults->servers, &collection, &silent, err);
    if (silent) {
        listing->error = *err;
        ht_strings_add(&listing->silent, "%s.%s", ref.database, ref.collection);
        return HT_OK;
    }
    if (code != HT_OK)
        return pass_over(ref, listing, err);
    const ht_milvus_pairs *properties = &collection.properties;
    for (size_t i = 0; i < properties->keys.count; i++) {
        const char *property = properties->keys.items[i], *text = properties->values.items[i];
        /* An older server cannot delete a property, so an empty one is a withdrawn one. */
        if (!*text || (strcmp(property, HT_REQUEST_PROPERTY) != 0 &&
                       !ht_text_starts_with(property, HT_REQUEST_PROPERTY ".")))
            continue;
        char *key = ht_format("%s.%s%s", ref.database, ref.collection,
                              property + strlen(HT_REQUEST_PROPERTY));
        ht_listing_add(listing, ht_request_make(HT_FROM_PROPERTY, key, text, defaults));
        free(key);
    }
    ht_milvus_collection_free(&collection);
    return HT_OK;
}

static ht_code scan_database(ht_milvus_ref ref, const ht_options *defaults, ht_listing *listing,
                             ht_error *err) {
    ht_strings names = {0};
    ht_code code = ht_milvus_list_collections(ref, &names, err);
    if (code == HT_EUNAVAILABLE) {
        listing->error = *err;
        ht_strings_add(&listing->silent, "%s", ref.database);
        code = ht_signals_await_answer(ref, err);
    } else if (code != HT_OK) {
        code = pass_over(ref, listing, err);
    }
    for (size_t i = 0; code == HT_OK && i < names.count; i++) {
        ref.collection = names.items[i];
        code = scan_collection(ref, defaults, listing, err);
    }
    ht_strings_free(&names);
    return code;
}

ht_code ht_scan_properties(ht_milvus *milvus, const ht_options *defaults, const ht_stop *stop,
                           ht_listing *listing, ht_error *err) {
    ht_milvus_ref ref = {.milvus = milvus, .stop = stop};
    ht_strings databases = {0};
    ht_code code = ht_milvus_list_databases(ref, &databases, err);
    if (code != HT_OK && ht_milvus_last_cause() == HT_MILVUS_DENIED) {
        listing->only_database = ht_strdup(defaults->workload.database);
        ht_strings_add(&databases, "%s", defaults->workload.database);
        code = HT_OK;
    }
    for (size_t i = 0; code == HT_OK && i < databases.count; i++) {
        ref.database = databases.items[i];
        code = scan_database(ref, defaults, listing, err);
    }
    ht_strings_free(&databases);
    if (code == HT_OK)
        ht_listing_finish(listing);
    return code;
}

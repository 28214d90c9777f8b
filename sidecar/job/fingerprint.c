#define _XOPEN_SOURCE 700 // NOLINT: for realpath

#include "job/fingerprint.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/memory.h"
#include "milvus_client/uri.h"
#include "testbed/library_trials.h"

#define SAMPLED_ROWS 1024

/* Frees `facts`. */
static ht_fingerprint digest(ht_text *facts) {
    ht_fingerprint out;
    snprintf(out.text, sizeof out.text, "%016" PRIx64, ht_hash(facts->data, facts->length, 0));
    ht_text_free(facts);
    return out;
}

/* A fact that is not set adds nothing, so that a new option leaves old hashes as they were. */
static void add_text(ht_text *facts, const char *name, const char *value) {
    if (value)
        ht_text_add(facts, "%s=%zu:%s;", name, strlen(value), value);
}

static void add_number(ht_text *facts, const char *name, double value) {
    if (value != 0)
        ht_text_add(facts, "%s=%.17g;", name, value);
}

static void add_server(ht_text *facts, const char *name, const char *address) {
    ht_milvus_uri uri;
    ht_error ignored;
    if (address && ht_milvus_parse_uri(address, &uri, &ignored) == HT_OK)
        ht_text_add(facts, "%s=%s:%d;", name, uri.host, uri.port);
}

/* Only its folder is resolved, so that a link that moves on to newer data stays one subject. */
static void add_path(ht_text *facts, const char *path) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    char *folder = ht_format("%.*s.", (int)(name - path), path);
    char *resolved = realpath(folder, NULL);
    add_text(facts, "folder", resolved ? resolved : folder);
    add_text(facts, "data", name);
    free(resolved);
    free(folder);
}

ht_fingerprint ht_fingerprint_subject(const ht_options *options) {
    ht_text facts = {0};
    add_server(&facts, "uri", options->servers.uri);
    add_text(&facts, "database", options->workload.database);
    add_text(&facts, "collection", options->workload.collection);
    add_text(&facts, "field", options->workload.field);
    if (options->input.data)
        add_path(&facts, options->input.data);
    return digest(&facts);
}

static void add_option(ht_text *facts, const ht_option *option, const void *field) {
    const ht_strings *list = field;
    const ht_range *range = field;
    switch (option->kind) {
    case HT_OPTION_SECRET:
        break;
    case HT_OPTION_SWITCH:
        add_number(facts, option->name, *(const bool *)field);
        break;
    case HT_OPTION_TEXT:
    case HT_OPTION_NAME:
        add_text(facts, option->name, *(const char *const *)field);
        break;
    case HT_OPTION_LIST:
        for (size_t i = 0; i < list->count; i++)
            add_text(facts, option->name, list->items[i]);
        break;
    case HT_OPTION_INTEGER:
        if (*(const int64_t *)field)
            ht_text_add(facts, "%s=%" PRId64 ";", option->name, *(const int64_t *)field);
        break;
    case HT_OPTION_RANGE:
        add_number(facts, option->name, range->lo);
        add_number(facts, option->name, range->hi);
        break;
    case HT_OPTION_CHOICE:
        add_number(facts, option->name, *(const int *)field);
        break;
    default:
        add_number(facts, option->name, *(const double *)field);
    }
}

static bool bears_on_trials(const ht_option *option) {
    static const char *const aside[] = {
        "database", "collection", "field", "budget",     "timing",          "min-gain",
        "ef",       "maximize",   "data",  "save-index", "retune-tolerance"};
    for (size_t i = 0; i < HT_COUNT(aside); i++)
        if (strcmp(option->name, aside[i]) == 0)
            return false;
    return true;
}

ht_fingerprint ht_fingerprint_question(const ht_options *options) {
    ht_text facts = {0};
    for (const ht_option_group *const *group = ht_option_groups; *group; group++) {
        if (!(*group)->in_requests && *group != &ht_input_group)
            continue;
        for (size_t i = 0; i < (*group)->count; i++) {
            const ht_option *option = &(*group)->options[i];
            if (bears_on_trials(option))
                add_option(&facts, option, (const char *)options + option->offset);
        }
    }
    add_number(&facts, "maximize", options->target.maximize);
    add_server(&facts, "trial-uri", options->servers.trial_uri);
    add_text(&facts, "resource-group", options->servers.resource_group);
    return digest(&facts);
}

static void add_hash(ht_text *facts, const char *name, uint64_t hash) {
    ht_text_add(facts, "%s=%" PRIx64 ";", name, hash);
}

/* Sums, since a server lists segments and parameters in any order. */
static void add_source(ht_text *facts, const ht_source *source) {
    const ht_milvus_pairs *params = &source->described.params;
    uint64_t layout = 0, index = 0;
    for (size_t i = 0; i < source->layout.count; i++)
        layout += ht_hash("rows", 4, source->layout.rows[i]);
    for (size_t i = 0; i < params->keys.count; i++) {
        const char *key = params->keys.items[i], *value = params->values.items[i];
        index += ht_hash(value, strlen(value), ht_hash(key, strlen(key), 0));
    }
    add_text(facts, "server", ht_milvus_version(source->target.ref.milvus));
    add_text(facts, "collection", source->collection.name);
    add_hash(facts, "id", (uint64_t)source->collection.id);
    add_text(facts, "field", source->target.vector->name);
    add_number(facts, "rows", (double)source->rows);
    add_number(facts, "matching", (double)source->matching);
    add_hash(facts, "layout", layout);
    add_hash(facts, "index", index);
}

static void add_file(ht_text *facts, const char *path) {
    struct stat file;
    if (stat(path, &file) != 0)
        return;
    add_number(facts, "bytes", (double)file.st_size);
    add_number(facts, "modified", (double)file.st_mtime);
}

/* Rows that were replaced leave every count as it was. */
static void add_row_sample(ht_text *facts, const ht_corpus *corpus) {
    void *row = ht_alloc(corpus->space.dim, sizeof(float)); /* no type is wider */
    uint64_t hash = 0;
    ht_error ignored; /* the trials read the same rows, and report it */
    for (size_t i = 0; i < corpus->count; i += 1 + corpus->count / SAMPLED_ROWS)
        if (ht_corpus_read(corpus, i, 1, row, &ignored) == HT_OK)
            hash = ht_hash(row, corpus->space.dim * sizeof(float), hash);
    add_hash(facts, "sample", hash);
    free(row);
}

/* The options do not tell these: they depend on the binary and the machine. */
static void add_library(ht_text *facts, ht_library_setup setup) {
    if (!setup.library)
        return;
    char build[96];
    setup.library->name_build(setup.simd, build, sizeof build);
    add_text(facts, "build", build);
    add_number(facts, "threads", (double)setup.threads);
}

ht_fingerprint ht_fingerprint_data(const ht_options *options, const ht_testbed *testbed) {
    ht_text facts = {0};
    if (testbed->origin == HT_INPUT_COLLECTION)
        add_source(&facts, &testbed->audit.source);
    else
        add_file(&facts, options->input.data);
    add_row_sample(&facts, &testbed->trials.corpus);
    add_library(&facts, ht_library_of(&options->input));
    if (testbed->trials.own_milvus)
        add_text(&facts, "trial-server", ht_milvus_version(testbed->trials.own_milvus));
    if (testbed->queries && testbed->queries->origin) {
        const ht_vectors *real = &testbed->queries->vectors;
        add_hash(&facts, "queries",
                 ht_hash(real->values, real->count * real->dim * sizeof(float), 0));
    }
    return digest(&facts);
}

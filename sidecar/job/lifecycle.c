#include "job/lifecycle.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/random.h"
#include "history/location.h"
#include "job/fingerprint.h"

static uint64_t hash_text(const char *text, uint64_t seed) {
    return ht_hash(text, strlen(text), seed);
}

/* One file for each watched request, which a newer state of the data replaces. */
static ht_neighbour_cache cache_of(const ht_options *options, const ht_job_hooks *hooks) {
    ht_neighbour_cache cache = {0};
    if (!hooks->watch || !hooks->watch->data_state || ht_history_is_off(&options->history))
        return cache;
    char name[32];
    snprintf(name, sizeof name, "neighbours/%016" PRIx64,
             hash_text(ht_fingerprint_subject(options).text, hash_text(hooks->request, 0)));
    ht_error err;
    if (ht_location_in_state_folder(name, true, &cache.path, &err) != HT_OK)
        ht_log(HT_LOG_WARNING, "The exact neighbours are not kept: %s", err.message);
    cache.key = hash_text(ht_fingerprint_question(options).text,
                          hash_text(HNSWTUNE_VERSION, hooks->watch->data_state));
    return cache;
}

ht_code ht_job_begin(ht_job *job, const char *command, const ht_options *options,
                     const ht_job_hooks *hooks, ht_error *err) {
    const cJSON *recommended = ht_json_get(hooks->last_result, "recommended");
    *job = (ht_job){.options = options,
                    .run = {.target = &options->target,
                            .workload = &options->workload,
                            .search = &options->search,
                            .hooks = hooks,
                            .stop = hooks->stop,
                            .command = command,
                            .started_s = ht_clock_s(),
                            .started_unix_s = ht_clock_unix_s()},
                    .audit_setup = {.servers = &options->servers,
                                    .cache = cache_of(options, hooks),
                                    .recommended = ht_graph_from_json(recommended),
                                    .recommended_ef = ht_index_parameter(recommended, "ef")}};
    snprintf(job->run.id, sizeof job->run.id, "%016" PRIx64, ht_random_unique());
    HT_TRY(ht_stop_check(hooks->stop, err));
    return ht_journal_open(options, &job->run, &job->journal, err);
}

void ht_job_end(ht_job *job, cJSON *result, const ht_error *err) {
    ht_journal_close(job->journal, result, err);
    ht_notices_free(&job->run.notices);
    free(job->audit_setup.cache.path);
}

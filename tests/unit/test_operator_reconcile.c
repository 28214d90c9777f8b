#include <stdlib.h>
#include <string.h>

#include "operator/status/configmap.h"
#include "operator/status/reconcile.h"
#include "support/check.h"

typedef enum { USUAL, CLOSED, MILVUS_AWAY, API_AWAY, UNREAD, DENIED, OLD_SCAN } weather;
typedef enum { NOTHING, AUDITED, TUNED, FAILS, RESTART } event;

/* One pass over the requests of a.b, after `before` has happened to its job or its operator. */
typedef struct {
    event before;
    weather weather;
    const char *data, *property;
    const char *state; /* NULL once it is withdrawn */
    int ef;
    bool starts, cancels;
} step;

static const char tuned[] = "{\"command\":\"tune\",\"status\":\"ok\",\"trials\":[],"
                            "\"current\":{\"ef_for_target\":40},"
                            "\"recommended\":{\"M\":8,\"efConstruction\":64,\"ef\":30}}";

static ht_listing listing_of(ht_origin origin, const char *key, const char *text) {
    ht_options *defaults = ht_options_new();
    ht_listing listing = {0};
    if (text)
        ht_listing_add(&listing, ht_request_make(origin, key, text, defaults));
    ht_listing_finish(&listing);
    ht_options_free(defaults);
    return listing;
}

static void restart(ht_records *records, double now_s) {
    ht_patch patch = ht_patch_make(records, NULL, HT_CONFIGMAP_BYTES);
    ht_records_free(records);
    ht_records_read(records, patch.data);
    ht_record_inherit(records->items, 1000, now_s);
    ht_patch_free(&patch);
}

static void happen(event what, ht_records *records, ht_observed *observed) {
    cJSON *result = cJSON_Parse(what == TUNED ? tuned : "{\"current\":{\"ef_for_target\":41}}");
    if (what == AUDITED)
        ht_record_audited(records->items, result, observed->now_s);
    else if (what == TUNED)
        ht_record_tuned(records->items, result, 15, observed->now_s);
    else if (what == FAILS)
        ht_record_fail(records->items, &(ht_error){HT_EINPUT, "no", ""}, 15, observed->now_s);
    else if (what == RESTART)
        restart(records, observed->now_s);
    if (what >= TUNED)
        observed->running = NULL;
    cJSON_Delete(result);
}

static void take_step(const step *at, size_t number, ht_records *records, ht_observed *observed) {
    observed->now_s = observed->due_by_s = 10.0 * (double)(number + 1);
    happen(at->before, records, observed);
    ht_listing configmap = listing_of(HT_FROM_DATA, "a.b", at->data);
    ht_listing properties = listing_of(HT_FROM_PROPERTY, "a.b", at->property);
    configmap.ok = at->weather != API_AWAY;
    configmap.as_of_s = at->weather == OLD_SCAN;
    properties.ok = at->weather != MILVUS_AWAY;
    ht_strings_add(&properties.unread, at->weather == UNREAD ? "a" : "a.bb");
    ht_strings_add(&properties.denied, at->weather == DENIED ? "a.b" : "aa");
    observed->configmap = &configmap;
    observed->properties = &properties;
    observed->window_open = at->weather != CLOSED;

    ht_decision decision = ht_reconcile(records, observed);
    const ht_record *record = records->items;
    const char *state = record->withdrawn ? "" : ht_state_name(ht_record_state(record));
    if (strcmp(state, at->state ? at->state : "") != 0 || record->values.ef != at->ef ||
        (decision.start != NULL) != at->starts || decision.cancel != at->cancels)
        fail_msg("step %zu: \"%s\", ef %d, start %d, cancel %d", number, state, record->values.ef,
                 decision.start != NULL, decision.cancel);
    if (decision.start)
        observed->running_hash = decision.start->hash;
    if (decision.start || decision.cancel)
        observed->running = decision.start ? "a.b" : NULL;
    observed->configmap = observed->properties = NULL;
    ht_listing_free(&configmap);
    ht_listing_free(&properties);
}

static void the_life_of_a_request(void **state) {
    (void)state;
    static const step steps[] = {
        {NOTHING, CLOSED, NULL, "k=5", "Pending", 0, false, false},
        {NOTHING, USUAL, NULL, "k=5", "Tuning", 0, true, false},
        {AUDITED, USUAL, NULL, "k=5", "Tuning", 41, false, false},
        {NOTHING, MILVUS_AWAY, NULL, NULL, "Tuning", 41, false, false},
        {NOTHING, CLOSED, NULL, "k=5", "Pending", 41, false, true},
        {NOTHING, USUAL, NULL, "k=5", "Tuning", 41, true, false},
        {NOTHING, USUAL, "k=6", "k=5", "Pending", 41, false, true},
        {NOTHING, MILVUS_AWAY, "k=6", NULL, "Pending", 41, false, false},
        {NOTHING, USUAL, "k=6", "k=5", "Tuning", 41, true, false},
        {FAILS, USUAL, "k=6", NULL, "Failed", 41, false, false},
        {RESTART, USUAL, "k=6", NULL, "Failed", 41, false, false},
        {NOTHING, USUAL, "k=6", NULL, "Failed", 41, true, false},
        {TUNED, USUAL, "k=6", NULL, "Ready", 40, false, false},
        {RESTART, USUAL, NULL, "k=6", "Ready", 40, false, false},
        {NOTHING, USUAL, NULL, "k=50,x=1", "Failed", 0, false, false},
        {NOTHING, USUAL, NULL, "k=6", "Ready", 40, false, false},
        {NOTHING, API_AWAY, NULL, NULL, "Ready", 40, false, false},
        {NOTHING, UNREAD, NULL, NULL, "Ready", 40, false, false},
        {NOTHING, DENIED, NULL, NULL, "Ready", 40, false, false},
        {NOTHING, OLD_SCAN, NULL, NULL, "Ready", 40, false, false},
        {NOTHING, USUAL, "k=41", NULL, "Tuning", 0, true, false},
        {RESTART, USUAL, "k=41", NULL, "Tuning", 0, true, false},
        {RESTART, USUAL, "k=41", NULL, "Tuning", 0, true, false},
        {RESTART, USUAL, "k=41", NULL, "Failed", 0, false, false},
        {NOTHING, USUAL, "k=7", NULL, "Tuning", 0, true, false},
        {NOTHING, DENIED, NULL, NULL, NULL, 0, false, true},
    };
    ht_records records = {0};
    ht_observed observed = {0};
    for (size_t i = 0; i < HT_COUNT(steps); i++)
        take_step(&steps[i], i, &records, &observed);
    ht_records_free(&records);
}

static void a_retry_goes_after_a_new_request(void **state) {
    (void)state;
    ht_listing old = listing_of(HT_FROM_DATA, "a.a", ""),
               new = listing_of(HT_FROM_PROPERTY, "a.b", "");
    ht_records records = {0};
    ht_record_ask(ht_records_obtain(&records, "a.a"), old.items, 1);
    ht_record_start(records.items, HT_TUNING_JOB, 1);
    ht_record_fail(records.items, &(ht_error){HT_EINPUT, "no", ""}, 1, 1);
    ht_observed observed = {
        .configmap = &old, .properties = &new, .now_s = 9, .due_by_s = 9, .window_open = true};
    assert_ptr_equal(ht_reconcile(&records, &observed).start, new.items);
    ht_records_free(&records);
    ht_listing_free(&old);
    ht_listing_free(&new);
}

static void a_patch_fits_any_room(void **state) {
    (void)state;
    ht_records records = {0};
    cJSON *result = cJSON_Parse(tuned), *stored = cJSON_Parse("{\"data\":{\"theirs\":\"12345\"}}");
    ht_record_tuned(ht_records_obtain(&records, "a.b"), result, 15, 1);
    ht_record_tuned(ht_records_obtain(&records, "a.c"), result, 15, 1);
    size_t ways[3] = {0};
    for (size_t room = 5; room < 3000; room += 7) {
        ht_patch patch = ht_patch_make(&records, stored, room);
        size_t bytes = 5;
        for (const cJSON *at = patch.data->child; at; at = at->next)
            bytes += strlen(at->valuestring);
        assert_true(bytes == patch.bytes && bytes <= room);
        assert_int_equal(cJSON_GetArraySize(patch.data), 7 * (2 - patch.unpublished));
        ways[patch.fit[1]]++;
        ht_patch_free(&patch);
    }
    assert_true(ways[HT_FITS_WHOLE] && ways[HT_FITS_TRUNCATED] && ways[HT_DOES_NOT_FIT]);
    cJSON_Delete(result);
    cJSON_Delete(stored);
    ht_records_free(&records);
}

static void a_refused_name_takes_no_key_of_another(void **state) {
    (void)state;
    static const char *const names[] = {"a.b", "a.b.n", "a.recommended"};
    cJSON *result = cJSON_Parse(tuned);
    for (size_t i = 0; i < HT_COUNT(names); i++) {
        ht_records records = {0};
        ht_record_tuned(ht_records_obtain(&records, names[i]), result, 15, 1);
        cJSON *stored = cJSON_CreateObject();
        ht_patch first = ht_patch_make(&records, NULL, HT_CONFIGMAP_BYTES);
        assert_int_equal(cJSON_GetArraySize(first.data), 7);
        cJSON_AddItemReferenceToObject(stored, "data", first.data);
        char *refused = ht_format("%s.recommended", names[i]);
        ht_records_obtain(&records, refused);
        ht_records_obtain(&records, "a");
        ht_patch second = ht_patch_make(&records, stored, HT_CONFIGMAP_BYTES);
        for (const cJSON *at = second.data->child; at; at = at->next)
            if (ht_json_get(first.data, at->string))
                fail_msg("%s is touched", at->string);
        free(refused);
        cJSON_Delete(stored);
        ht_patch_free(&first);
        ht_patch_free(&second);
        ht_records_free(&records);
    }
    cJSON_Delete(result);
}

static void take_result(ht_record *record, const char *text) {
    cJSON *result = cJSON_Parse(text);
    assert_non_null(result);
    ht_record_start(record, HT_TUNING_JOB, 100);
    ht_record_tuned(record, result, 15, 100);
    cJSON_Delete(result);
}

static void only_a_finished_trial_shows_a_target_infeasible(void **state) {
    (void)state;
    ht_records records = {0};
    ht_record *record = ht_records_obtain(&records, "a.b");
    ht_request first = {.hash = {"1"}}, second = {.hash = {"2"}};
    take_result(record, tuned);
    ht_record_ask(record, &first, 1);
    take_result(record, "{\"command\":\"tune\",\"status\":\"infeasible\",\"stopped\":\"budget\","
                        "\"nearest\":{\"in_service\":true}}");
    assert_string_equal(record->conditions[HT_IS_READY].reason, "BudgetTooSmall");
    assert_true(ht_record_state(record) == HT_FAILED && record->backoff.retry_s == 115);
    assert_int_equal(record->values.recommended.m, 8);

    ht_record_ask(record, &second, 2);
    ht_record_ask(record, &first, 3);
    assert_int_equal(ht_record_state(record), HT_PENDING);

    take_result(record, "{\"status\":\"infeasible\",\"stopped\":\"plateau\",\"nearest\":{}}");
    assert_int_equal(ht_record_state(record), HT_INFEASIBLE);
    assert_int_equal(record->values.recommended.m, 0);
    ht_records_free(&records);
}

static void conditions_say_what_was_not_measured(void **state) {
    (void)state;
    ht_records records = {0};
    ht_record *record = ht_records_obtain(&records, "a.b");
    take_result(record, tuned);
    assert_string_equal(record->conditions[HT_IS_TARGET_MET].reason, "Measured");
    take_result(record, "{\"status\":\"ok\",\"recommended\":{\"basis\":\"predicted\"},"
                        "\"current\":{\"ef_for_target\":40,\"basis\":\"estimated\"}}");
    assert_string_equal(record->conditions[HT_IS_TARGET_MET].reason, "Estimated");
    check_contains(record->conditions[HT_IS_READY].message, "(predicted)");
    ht_records_free(&records);
}

/* Release 0.1.0 stored only the state and the conditions. */
static void the_phase_of_an_old_record_is_derived(void **state) {
    (void)state;
    static const struct {
        const char *state, *progress;
        ht_phase phase;
    } cases[] = {
        {"Pending", "Queued", HT_PHASE_PENDING},
        {"Tuning", "Running", HT_PHASE_TUNING},
        {"Ready", "Finished", HT_PHASE_READY},
        {"Ready", "Auditing", HT_PHASE_READY_AUDITING},
        {"Infeasible", "BackingOff", HT_PHASE_INFEASIBLE},
        {"Infeasible", "Auditing", HT_PHASE_INFEASIBLE_AUDITING},
        {"Failed", "BackingOff", HT_PHASE_FAILED},
        {"Failed", "Auditing", HT_PHASE_FAILED_AUDITING},
        {"Failed", "Running", HT_PHASE_RETRYING},
        {"Failed", "InvalidRequest", HT_PHASE_INVALID},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        char *text = ht_format("{\"state\":\"%s\",\"request\":{\"hash\":\"1\"},\"published\":{},"
                               "\"conditions\":[{\"type\":\"Progressing\",\"status\":\"False\","
                               "\"reason\":\"%s\"}]}",
                               cases[i].state, cases[i].progress);
        cJSON *data = cJSON_CreateObject();
        cJSON_AddStringToObject(data, "a.b.json", text);
        ht_records records = {0};
        ht_records_read(&records, data);
        assert_int_equal(records.items->phase, cases[i].phase);
        ht_records_free(&records);
        cJSON_Delete(data);
        free(text);
    }
}

static void a_stopped_job_leaves_no_phase_running(void **state) {
    (void)state;
    for (ht_phase phase = 0; phase < HT_PHASES; phase++)
        assert_int_equal(ht_phases[ht_phase_after(phase, HT_ON_JOB_STOPPED)].job, HT_NO_JOB);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_life_of_a_request),
        cmocka_unit_test(a_retry_goes_after_a_new_request),
        cmocka_unit_test(only_a_finished_trial_shows_a_target_infeasible),
        cmocka_unit_test(conditions_say_what_was_not_measured),
        cmocka_unit_test(a_patch_fits_any_room),
        cmocka_unit_test(a_refused_name_takes_no_key_of_another),
        cmocka_unit_test(the_phase_of_an_old_record_is_derived),
        cmocka_unit_test(a_stopped_job_leaves_no_phase_running),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

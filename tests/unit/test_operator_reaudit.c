#include <stdlib.h>
#include <string.h>

#include "operator/status/configmap.h"
#include "operator/status/reaudit.h"
#include "operator/status/reconcile.h"
#include "support/check.h"

#define INTERVAL_S 5000.0

/* The index in service, of whose 1,000 stored rows `rows` live. An ef of 0 means none is enough. */
typedef struct {
    int m, ef, rows;
} service;

static cJSON *measure(service now, const char *more) {
    char *enough = now.ef ? ht_format("\"ef_for_target\":%d,", now.ef) : ht_strdup("");
    char *text = ht_format("{%s,\"warnings\":[],\"source\":{\"rows\":%d,\"stored_rows\":1000},"
                           "\"current\":{%s\"index_type\":\"HNSW\",\"M\":%d,\"ef\":16,"
                           "\"at_best_ef\":{\"ef\":%d},"
                           "\"at_recommended_ef\":{\"recall\":0.94}}}",
                           more, now.rows, enough, now.m, now.ef);
    cJSON *result = cJSON_Parse(text);
    assert_non_null(result);
    free(enough);
    free(text);
    return result;
}

static cJSON *audit_of(service now) {
    return measure(now, now.ef ? "\"action\":\"set-ef\"" : "\"nearest\":{\"broken\":\"min-qps\"}");
}

static cJSON *tuning_of(service now) {
    return measure(now,
                   "\"command\":\"tune\",\"status\":\"ok\",\"action\":\"rebuild\","
                   "\"recommended\":{\"index_type\":\"HNSW\",\"M\":16,\"ef\":30,\"recall\":0.96}");
}

static ht_options *default_options(void) {
    ht_options *options = ht_options_new();
    ht_error err;
    assert_int_equal(ht_options_finish(options, &err), HT_OK);
    return options;
}

static void what_an_audit_leads_to(void **state) {
    (void)state;
    enum { ROWS = HT_MOVED_ROWS, INDEX = HT_MOVED_INDEX };
    static const struct {
        int tuned_ef;
        service now;
        unsigned moved;
        const char *action, *retune;
    } cases[] = {
        {50, {8, 50, 1000}, 0, "rebuild", NULL},
        {50, {8, 66, 1000}, ROWS, "rebuild", NULL},
        {50, {8, 70, 1000}, ROWS, "rebuild", "retune-tolerance"},
        {50, {8, 70, 1000}, 0, "rebuild", NULL},
        {50, {8, 0, 1000}, ROWS, "rebuild", "no ef"},
        {50, {8, 0, 1000}, 0, "rebuild", NULL},
        {50, {8, 50, 700}, ROWS, "rebuild", "deleted"},
        {50, {12, 40, 1000}, INDEX, "set-ef", "another index"},
        {50, {16, 45, 1000}, INDEX, "set-ef", NULL},
        {50, {16, 45, 1000}, INDEX | ROWS, "set-ef", "retune-tolerance"},
        {0, {16, 30, 1000}, INDEX, "set-ef", NULL},
        {0, {16, 0, 1000}, INDEX, "", "no ef"},
        {0, {8, 0, 1000}, ROWS, "rebuild", NULL},
        {0, {8, 90, 1000}, ROWS, "set-ef", "can now meet"},
    };
    ht_options *options = default_options();
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        cJSON *result = tuning_of((service){8, cases[i].tuned_ef, 1000});
        cJSON *audit = audit_of(cases[i].now);
        ht_review review = ht_merge_audit(result, audit, cases[i].moved, options);
        const char *action = ht_json_string(result, "action", ""), *wanted = cases[i].retune;
        if (strcmp(action, cases[i].action) != 0 || review.built != (cases[i].now.m == 16) ||
            (wanted ? !review.retune || !strstr(review.retune, wanted) : review.retune != NULL))
            fail_msg("case %zu: \"%s\", %s", i, action, review.retune ? review.retune : "stays");
        if (review.built)
            assert_float_equal(ht_json_number(ht_json_get(result, "prediction"), "recall_error"),
                               -0.02, 1e-6);
        assert_int_equal(ht_json_get(result, "outdated") != NULL, (cases[i].moved & ROWS) != 0);
        cJSON_Delete(result);
        cJSON_Delete(audit);
    }
    ht_options_free(options);
}

static void small_losses_add_up(void **state) {
    (void)state;
    ht_options *options = default_options();
    cJSON *result = tuning_of((service){8, 50, 1000});
    for (int ef = 55; ef <= 70; ef += 5) {
        cJSON *audit = audit_of((service){8, ef, 1000});
        ht_review review = ht_merge_audit(result, audit, ef == 55 ? HT_MOVED_ROWS : 0, options);
        assert_int_equal(review.retune != NULL, ef == 70);
        cJSON_Delete(audit);
    }
    cJSON_Delete(result);
    ht_options_free(options);
}

static void a_busy_moment_settles_nothing(void **state) {
    (void)state;
    ht_options *options = default_options();
    cJSON *busy = audit_of((service){8, 0, 1000}), *calm = audit_of((service){8, 50, 1000});
    cJSON *kept = measure((service){8, 50, 1000},
                          "\"status\":\"ok\",\"action\":\"keep\",\"recommended\":{\"M\":16}");
    assert_null(ht_merge_audit(kept, busy, 0, options).retune);
    assert_string_equal(ht_json_string(kept, "action", ""), "keep");

    cJSON *advised = tuning_of((service){8, 50, 1000});
    ht_merge_audit(advised, busy, 0, options);
    ht_merge_audit(advised, calm, 0, options);
    assert_string_equal(ht_json_string(advised, "action", ""), "rebuild");

    cJSON *missed = measure((service){8, 0, 1000}, "\"status\":\"infeasible\"");
    assert_null(ht_merge_audit(missed, busy, 0, options).retune);
    assert_non_null(ht_merge_audit(missed, calm, 0, options).retune);
    cJSON_Delete(busy);
    cJSON_Delete(calm);
    cJSON_Delete(kept);
    cJSON_Delete(advised);
    cJSON_Delete(missed);
    ht_options_free(options);
}

static void limits_on_resources_follow_the_rows(void **state) {
    (void)state;
    static const char ok[] = "\"recommended\":{\"index_bytes\":80,\"build_s\":50}";
    static const char large[] = "\"nearest\":{\"broken\":\"max-index-size\",\"index_bytes\":120}";
    static const struct {
        const char *tuned;
        double max_bytes, max_build_s;
        int rows;
        bool retunes;
    } cases[] = {
        {ok, 0, 0, 4000, false},    {ok, 100, 100, 1200, false}, {ok, 100, 100, 1300, true},
        {ok, 0, 100, 1900, false},  {ok, 0, 100, 2100, true},    {large, 100, 0, 900, false},
        {large, 100, 0, 800, true},
    };
    ht_options *options = default_options();
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        options->target.max_index_bytes = cases[i].max_bytes;
        options->target.max_build_s = cases[i].max_build_s;
        cJSON *result = measure((service){8, 50, 1000}, cases[i].tuned);
        cJSON *audit = audit_of((service){8, 50, cases[i].rows});
        const char *retune = ht_merge_audit(result, audit, HT_MOVED_ROWS, options).retune;
        if ((retune != NULL) != cases[i].retunes)
            fail_msg("case %zu: %s", i, retune ? retune : "stays");
        cJSON_Delete(result);
        cJSON_Delete(audit);
    }
    ht_options_free(options);
}

/* JSON in which ' stands for ". */
static cJSON *parse(const char *text) {
    char *copy = ht_strdup(text);
    for (char *at = copy; (at = strchr(at, '\''));)
        *at = '"';
    cJSON *json = cJSON_Parse(copy);
    free(copy);
    assert_non_null(json);
    return json;
}

static void check_json(const cJSON *got, const char *text) {
    cJSON *wanted = parse(text);
    if (!cJSON_Compare(got, wanted, true))
        fail_msg("%s is not %s", cJSON_PrintUnformatted(got), text);
    cJSON_Delete(wanted);
}

static void notices_stay_parallel_to_warnings(void **state) {
    (void)state;
    ht_options *options = default_options();
    cJSON *result = parse("{'provisional':false,'warnings':['A','B'],"
                          "'notices':[{'code':'a','message':'A'},{'code':'b','message':'B'}]}");
    cJSON *audit = parse("{'provisional':true,'warnings':['A'],"
                         "'notices':[{'code':'a','message':'A'}]}");
    for (int again = 0; again < 2; again++) {
        ht_merge_audit(result, audit, HT_MOVED_ROWS, options);
        assert_true(ht_json_is_true(result, "provisional"));
        const cJSON *as_tuned = ht_json_get(result, "as_tuned");
        check_json(ht_json_get(as_tuned, "warnings"), "['B']");
        check_json(ht_json_get(as_tuned, "notices"), "[{'code':'b','message':'B'}]");
        const cJSON *warnings = ht_json_get(result, "warnings");
        const cJSON *notices = ht_json_get(result, "notices");
        assert_true(cJSON_GetArraySize(warnings) == 2 && cJSON_GetArraySize(notices) == 2);
        for (int i = 0; i < 2; i++)
            assert_true(ht_json_says(cJSON_GetArrayItem(notices, i), "message",
                                     cJSON_GetArrayItem(warnings, i)->valuestring));
        assert_true(ht_json_says(cJSON_GetArrayItem(notices, 1), "code", "outdated"));
    }
    cJSON_Delete(result);
    cJSON_Delete(audit);
    ht_options_free(options);
}

static void an_audit_without_an_action_asks_for_no_needless_change(void **state) {
    (void)state;
    static const struct {
        const char *current, *action;
    } cases[] = {
        {"'ef':40,'ef_to_send':40,'at_ef_to_send':{'meets_target':true}", "keep"},
        {"'ef':40,'meets_target':true,'ef_to_send':30,'at_ef_to_send':{'meets_target':true}",
         "keep"},
        {"'ef':16,'ef_to_send':40,'at_ef_to_send':{'meets_target':true}", "set-ef"},
        {"'index_type':'IVF_FLAT','meets_target':true", "keep"},
    };
    ht_options *options = default_options();
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        char *text = ht_format("{'status':'infeasible','current':{%s}}", cases[i].current);
        cJSON *result = parse("{'status':'ok','action':'keep'}"), *audit = parse(text);
        ht_merge_audit(result, audit, 0, options);
        if (!ht_json_says(result, "action", cases[i].action))
            fail_msg("%s: not %s", text, cases[i].action);
        free(text);
        cJSON_Delete(result);
        cJSON_Delete(audit);
    }
    ht_options_free(options);
}

static void tune(ht_record *record, const char *members) {
    char *text = ht_format("{'command':'tune','status':'ok',%s}", members);
    cJSON *result = parse(text);
    ht_record_tuned(record, result, 15, 1);
    cJSON_Delete(result);
    free(text);
}

static void what_is_published_of_a_result(void **state) {
    (void)state;
    static const struct {
        const char *name, *members, *target_met;
        int ef, recommended_ef; /* P.ef was 99 */
    } cases[] = {
        {"held above the trial's ef",
         "'action':'keep','recommended':{'index_type':'HNSW','M':8,'ef':12},"
         "'current':{'index_type':'HNSW','M':8,'ef':16,'ef_for_target':14,'ef_to_send':16}",
         "Measured", 16, 16},
        {"another index needs less",
         "'action':'keep','recommended':{'index_type':'HNSW','M':32,'ef':12},"
         "'current':{'index_type':'HNSW','M':8,'ef':16,'ef_for_target':14,'ef_to_send':16}",
         "Measured", 16, 12},
        {"held, and too slow",
         "'action':'keep','current':{'ef':64,'ef_for_target':20,'ef_to_send':64,"
         "'at_ef_to_send':{'meets_target':false}}",
         "EfHeld", 64, 0},
        {"a plateau above today's ef",
         "'action':'rebuild','current':{'ef':16,'at_best_ef':{'ef':50}}", "RebuildNeeded", 50, 0},
        {"a plateau below it", "'action':'rebuild','current':{'ef':64,'at_best_ef':{'ef':50}}",
         "RebuildNeeded", 64, 0},
        {"FLAT is best",
         "'action':'keep','recommended':{'index_type':'FLAT','in_service':true,'ef':16},"
         "'current':{'index_type':'FLAT','meets_target':true}",
         "Measured", 0, 0},
        {"IVF misses",
         "'action':'rebuild','recommended':{'index_type':'HNSW','M':8,'ef':30},"
         "'current':{'index_type':'IVF_FLAT','meets_target':false,'at_best_ef':{'ef':16}}",
         "RebuildNeeded", 0, 30},
        {"AUTOINDEX without a graph",
         "'action':'keep','current':{'index_type':'AUTOINDEX','meets_target':true}", "Measured", 0,
         0},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_records records = {0};
        ht_record *record = ht_records_obtain(&records, "a.a");
        record->values.ef = 99;
        tune(record, cases[i].members);
        const char *reason = record->conditions[HT_IS_TARGET_MET].reason;
        if (ht_record_state(record) != HT_READY || record->values.ef != cases[i].ef ||
            record->values.recommended_ef != cases[i].recommended_ef ||
            strcmp(reason, cases[i].target_met) != 0)
            fail_msg("%s: ef %d and %d, %s", cases[i].name, record->values.ef,
                     record->values.recommended_ef, reason);
        ht_records_free(&records);
    }
}

static void an_index_without_an_ef_is_retuned_only_when_it_misses(void **state) {
    (void)state;
    ht_options *options = default_options();
    cJSON *result = parse("{'status':'ok','action':'keep','recommended':{'M':8},"
                          "'current':{'index_type':'IVF_FLAT','meets_target':true}}");
    cJSON *meets =
        parse("{'action':'keep','current':{'index_type':'IVF_FLAT','meets_target':true}}");
    cJSON *misses = parse("{'current':{'index_type':'IVF_FLAT','meets_target':false}}");
    assert_null(ht_merge_audit(result, meets, HT_MOVED_ROWS, options).retune);
    assert_non_null(ht_merge_audit(result, misses, HT_MOVED_ROWS, options).retune);
    cJSON_Delete(result);
    cJSON_Delete(meets);
    cJSON_Delete(misses);
    ht_options_free(options);
}

static void provisional_is_told_once_each_time_it_begins(void **state) {
    (void)state;
    static const struct {
        const char *members;
        bool provisional, told;
    } steps[] = {
        {"'current':{'queries':{'source':'displaced'}}", true, true},
        {"'provisional':true,'queries':{'source':'collection'}", true, false},
        {"'current':{'queries':{'source':'collection'}}", false, false},
        {"'queries':{'source':'file'}", false, false},
        {"'provisional':false,'queries':{'source':'replay'}", false, false},
        {"'queries':{'source':'held-out'}", true, true},
    };
    ht_records records = {0};
    ht_record *record = ht_records_obtain(&records, "a.a");
    for (size_t i = 0; i < HT_COUNT(steps); i++) {
        record->new_provisional = false;
        tune(record, steps[i].members);
        ht_condition_status wanted = steps[i].provisional ? HT_TRUE : HT_FALSE;
        if (record->conditions[HT_IS_PROVISIONAL].status != wanted ||
            record->new_provisional != steps[i].told)
            fail_msg("step %zu", i);
    }
    ht_records_free(&records);
}

static void what_the_first_release_published_is_corrected(void **state) {
    (void)state;
    static const char *const types[] = {"HNSW", "FLAT"};
    for (size_t flat = 0; flat < HT_COUNT(types); flat++) {
        char *text = ht_format("{'state':'Ready','request':{'hash':'1'},'request_hash':'1',"
                               "'published':{'ef':16,'recommended_ef':16%s},"
                               "'current':{'index_type':'%s','ef':16,'ef_to_send':16,"
                               "'queries':{'source':'displaced'}}}",
                               flat ? "" : ",'recommended_M':8", types[flat]);
        cJSON *stored = parse(text), *data = cJSON_CreateObject();
        char *printed = cJSON_PrintUnformatted(stored);
        cJSON_AddStringToObject(data, "a.a.json", printed);
        ht_records records = {0};
        ht_records_read(&records, data);
        ht_record *record = records.items;
        ht_record_inherit(record, 15, 1);
        assert_true(ht_record_state(record) == HT_READY && record->new_provisional);
        assert_int_equal(record->values.ef, flat ? 0 : 16);
        assert_int_equal(record->values.recommended_ef, flat ? 0 : 16);
        ht_records_free(&records);
        cJSON_Delete(stored);
        cJSON_Delete(data);
        free(printed);
        free(text);
    }
}

typedef struct {
    ht_options *options;
    ht_listing requests, none;
    ht_records records;
    double now_s;
} scene;

static const ht_signals before = {.state = 1, .rows = 1000}, grown = {.state = 2, .rows = 2000};

/* Requests a.a, a.b and so on, of which the first `answered` were tuned at the time 1. */
static scene scene_of(size_t count, size_t answered) {
    scene self = {.options = default_options(), .now_s = 1000};
    cJSON *result = tuning_of((service){8, 50, 1000});
    for (size_t i = 0; i < count; i++) {
        char name[] = {'a', '.', (char)('a' + i), '\0'};
        ht_listing_add(&self.requests, ht_request_make(HT_FROM_DATA, name, "", self.options));
        ht_record *record = ht_records_obtain(&self.records, name);
        ht_record_ask(record, &self.requests.items[i], 1);
        if (i >= answered)
            continue;
        ht_reaudit_note_measurement(record, &(ht_signal_snapshot){before, 0, 1});
        ht_record_tuned(record, result, 15, 1);
    }
    cJSON_Delete(result);
    ht_listing_finish(&self.requests);
    ht_listing_finish(&self.none);
    return self;
}

static void scene_free(scene *self) {
    ht_options_free(self->options);
    ht_listing_free(&self->requests);
    ht_records_free(&self->records);
}

/* The name of the request whose job starts, or "". */
static const char *pass(scene *self) {
    ht_observed observed = {.configmap = &self->requests,
                            .properties = &self->none,
                            .now_s = self->now_s,
                            .due_by_s = self->now_s,
                            .audit_interval_s = INTERVAL_S,
                            .window_open = true};
    ht_decision decision = ht_reconcile(&self->records, &observed);
    return decision.start ? decision.start->name : "";
}

static void restart(scene *self) {
    ht_patch patch = ht_patch_make(&self->records, NULL, HT_CONFIGMAP_BYTES);
    ht_records_free(&self->records);
    ht_records_read(&self->records, patch.data);
    ht_record_inherit(self->records.items, 15, self->now_s);
    ht_patch_free(&patch);
}

static void end_audit(scene *self, ht_record *record, int ef) {
    ht_signal_snapshot snapshot = {grown, ht_signals_moved(&record->drift.signals, &grown),
                                   self->now_s};
    cJSON *audit = audit_of((service){8, ef, 1000});
    ht_reaudit_finished(record, audit, &snapshot, self->options, self->now_s);
    cJSON_Delete(audit);
}

static void expect(scene *self, bool starts, ht_state wanted, const char *staleness) {
    assert_string_equal(pass(self), starts ? "a.a" : "");
    assert_int_equal(ht_record_state(self->records.items), wanted);
    assert_string_equal(self->records.items->conditions[HT_IS_STALE].reason, staleness);
}

static void the_life_of_an_answer(void **state) {
    (void)state;
    scene self = scene_of(1, 1);
    expect(&self, false, HT_READY, "UpToDate");
    restart(&self);
    ht_signals building = grown;
    building.building = true;
    ht_reaudit_polled(self.records.items, &building);
    expect(&self, false, HT_READY, "Changed");
    ht_reaudit_poll_failed(self.records.items, &(ht_error){HT_EINPUT, "not loaded", ""}, 0);
    expect(&self, false, HT_READY, "CannotBeRead");
    ht_reaudit_polled(self.records.items, &grown);
    expect(&self, true, HT_READY, "Changed");

    restart(&self);
    ht_reaudit_polled(self.records.items, &grown);
    expect(&self, false, HT_READY, "AuditFailed");
    self.now_s += 15;
    expect(&self, true, HT_READY, "AuditFailed");
    end_audit(&self, self.records.items, 55);
    expect(&self, false, HT_READY, "OldRecommendation");
    assert_int_equal(self.records.items->values.ef, 55);

    self.now_s += INTERVAL_S + 86401;
    expect(&self, false, HT_READY, "Overdue");
    ht_reaudit_polled(self.records.items, &grown);
    expect(&self, true, HT_READY, "Overdue");
    end_audit(&self, self.records.items, 90);
    restart(&self);
    assert_int_equal(self.records.items->values.ef, 90);
    expect(&self, true, HT_TUNING, "Retuning");
    assert_true(ht_reaudit_has_answer(self.records.items));
    scene_free(&self);
}

static const ht_error no_scratch = {HT_EREFUSED, "no scratch", ""};

static void expect_progress(scene *self, bool starts, const char *progress, const char *staleness) {
    expect(self, starts, HT_FAILED, staleness);
    assert_string_equal(self->records.items->conditions[HT_IS_PROGRESSING].reason, progress);
}

static void audits_go_on_between_the_tries_of_a_retune(void **state) {
    (void)state;
    scene self = scene_of(1, 1);
    end_audit(&self, self.records.items, 90);
    expect(&self, true, HT_TUNING, "Retuning");
    ht_record_fail(self.records.items, &no_scratch, 1000, self.now_s);
    double retry_s = self.records.items->backoff.retry_s;
    ht_reaudit_poll_failed(self.records.items, &no_scratch, self.now_s);
    expect_progress(&self, false, "BackingOff", "Retuning");
    ht_reaudit_polled(self.records.items, &before);
    expect_progress(&self, true, "Auditing", "Retuning");

    /* An audit that dies has a pause of its own, which a new leader keeps to. */
    restart(&self);
    restart(&self);
    ht_record *record = self.records.items;
    ht_reaudit_polled(record, &before);
    expect_progress(&self, false, "BackingOff", "Retuning");
    self.now_s += 15;
    expect_progress(&self, true, "Auditing", "Retuning");
    end_audit(&self, record, 120);
    expect_progress(&self, false, "BackingOff", "Retuning");
    assert_true(record->values.ef == 120 && record->values.recommended.m == 16);
    assert_true(record->backoff.failures == 1 && record->backoff.retry_s == retry_s);

    /* When both are due all the time, they take turns. */
    self.now_s = retry_s;
    record->drift.audited_s = self.now_s;
    ht_reaudit_polled(record, &before);
    expect_progress(&self, true, "Running", "Retuning");
    ht_record_fail(record, &no_scratch, 0, self.now_s);
    expect_progress(&self, true, "Auditing", "Retuning");
    scene_free(&self);
}

static void an_ef_from_a_first_job_that_failed_follows_the_data(void **state) {
    (void)state;
    scene self = scene_of(1, 0);
    ht_record *record = self.records.items;
    cJSON *audit = audit_of((service){8, 50, 1000});
    ht_record_start(record, HT_TUNING_JOB, 0);
    ht_reaudit_take_first_audit(record, audit, &(ht_signal_snapshot){before, 0, self.now_s},
                                self.options, 0);
    ht_record_fail(record, &no_scratch, 1000, self.now_s);
    ht_reaudit_polled(record, &grown);
    expect_progress(&self, true, "Auditing", "Changed");
    end_audit(&self, record, 90);
    expect_progress(&self, false, "BackingOff", "UpToDate");
    assert_int_equal(record->values.ef, 90);
    cJSON_Delete(audit);
    scene_free(&self);
}

static void a_retune_raises_ef_at_once_but_lowers_it_only_on_news(void **state) {
    (void)state;
    scene self = scene_of(1, 1);
    ht_record *record = self.records.items;
    end_audit(&self, record, 90);
    for (int ef = 80; ef <= 100; ef += 20) {
        cJSON *audit = audit_of((service){8, ef, 1000});
        ht_reaudit_take_first_audit(record, audit, &(ht_signal_snapshot){grown, 0, 2000},
                                    self.options, 2000);
        assert_int_equal(record->values.ef, HT_MAX(ef, 90));
        /* One that is passed over must not put off the scheduled audit. */
        assert_int_equal(record->drift.audited_s == 2000, ef == 100);
        cJSON_Delete(audit);
    }
    scene_free(&self);
}

static void a_move_goes_first_and_the_schedule_after_tuning(void **state) {
    (void)state;
    scene self = scene_of(4, 3);
    ht_record *records = self.records.items;
    self.now_s = 2 * INTERVAL_S;
    ht_record_start(&records[0], HT_AUDIT_JOB, 1);
    ht_record_fail(&records[0], &(ht_error){HT_EINPUT, "no", ""}, 15, 1);
    ht_reaudit_polled(&records[0], &grown);
    ht_reaudit_polled(&records[1], &before);
    ht_reaudit_polled(&records[2], &grown);
    assert_string_equal(pass(&self), "a.c");
    end_audit(&self, &records[2], 50);
    ht_reaudit_polled(&records[2], &before); /* so soon again, it has no priority */
    assert_string_equal(pass(&self), "a.d");
    ht_record_fail(&records[3], &(ht_error){HT_EINPUT, "no", ""}, 15, self.now_s);
    for (size_t i = 1; i <= 2; i++) {
        assert_string_equal(pass(&self), records[i].name);
        end_audit(&self, &records[i], 50);
    }
    assert_string_equal(pass(&self), "a.a");
    scene_free(&self);
}

static void an_unresponsive_collection_holds_up_only_its_request(void **state) {
    (void)state;
    scene self = scene_of(3, 1);
    ht_record *records = self.records.items;
    ht_reaudit_polled(&records[0], &grown);
    ht_strings_add(&self.none.unresponsive, "a.a");
    ht_strings_add(&self.none.unresponsive, "a.b");
    assert_string_equal(pass(&self), "a.c");
    assert_string_equal(records[0].conditions[HT_IS_STALE].reason, "CannotBeRead");
    assert_string_equal(records[1].conditions[HT_IS_PROGRESSING].reason, "MilvusUnavailable");
    assert_int_equal(ht_listing_covers(&self.none, "a.b.name"), HT_PLACE_UNREAD);
    ht_strings_free(&self.none.unresponsive);
    assert_string_equal(pass(&self), "a.b");
    scene_free(&self);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_an_audit_leads_to),
        cmocka_unit_test(small_losses_add_up),
        cmocka_unit_test(a_busy_moment_settles_nothing),
        cmocka_unit_test(limits_on_resources_follow_the_rows),
        cmocka_unit_test(notices_stay_parallel_to_warnings),
        cmocka_unit_test(an_audit_without_an_action_asks_for_no_needless_change),
        cmocka_unit_test(what_is_published_of_a_result),
        cmocka_unit_test(an_index_without_an_ef_is_retuned_only_when_it_misses),
        cmocka_unit_test(provisional_is_told_once_each_time_it_begins),
        cmocka_unit_test(what_the_first_release_published_is_corrected),
        cmocka_unit_test(the_life_of_an_answer),
        cmocka_unit_test(audits_go_on_between_the_tries_of_a_retune),
        cmocka_unit_test(an_ef_from_a_first_job_that_failed_follows_the_data),
        cmocka_unit_test(a_retune_raises_ef_at_once_but_lowers_it_only_on_news),
        cmocka_unit_test(a_move_goes_first_and_the_schedule_after_tuning),
        cmocka_unit_test(an_unresponsive_collection_holds_up_only_its_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "history/history.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/random.h"
#include "common/units.h"
#include "history/location.h"
#include "history/schema.h"
#include "history/trial_text.h"

#define RUN_COLUMNS                                                                                \
    "id, command, request, database_name, source, subject, question, data_state, error, state, "   \
    "started_ms, updated_ms, result"
enum { RUN_TEXTS = 9, STATE_AT = RUN_TEXTS, STARTED_AT, UPDATED_AT, RESULT_AT, RUN_WIDTH };

struct ht_history {
    const char *location;
    bool create;
    ht_sql *sql;  /* NULL while not connected */
    int32_t mark; /* of the run that it keeps alive; 0 for none */
    /* Orders its writes, since a server may carry out one that we gave up on after later ones.
     * It is the updated_ms of the last run saved, and rises even if the clock does not. */
    double written_ms;
};

const char *ht_run_state_name(ht_run_state state) {
    static const char *const names[] = {"running", "finished", "interrupted", "failed", "killed"};
    return names[state];
}

static int32_t mark_of(const char *run_id) {
    return (int32_t)(ht_hash(run_id, strlen(run_id), 0) % INT32_MAX) + 1;
}

static ht_shown whole(double number) {
    ht_shown shown;
    snprintf(shown.text, sizeof shown.text, "%.0f", HT_CLAMP(number, 0, 1e18));
    return shown;
}

static void disconnect(ht_history *history) {
    if (history->sql)
        history->sql->close(history->sql);
    history->sql = NULL;
}

ht_history *ht_history_new(const char *location, bool create) {
    return ht_duplicate(&(ht_history){.location = location, .create = create}, 1,
                        sizeof(ht_history));
}

void ht_history_free(ht_history *history) {
    if (history)
        disconnect(history);
    free(history);
}

static ht_code connect_anew(ht_history *history, ht_error *err) {
    disconnect(history);
    HT_TRY(ht_location_connect(history->location, history->create, &history->sql, err));
    if (!history->sql)
        return HT_OK;
    ht_code code = ht_schema_prepare(history->sql, err);
    if (code == HT_OK && history->mark)
        code = history->sql->mark(history->sql, history->mark, err);
    if (code != HT_OK)
        disconnect(history);
    return code;
}

/* Every statement here is safe to repeat, so one that fails on an old connection is tried once
 * more on a new one. */
static ht_code execute(ht_history *history, const char *statement, const char *const *values,
                       ht_strings *cells, ht_error *err) {
    if (history->sql && history->sql->run(history->sql, statement, values, cells, err) == HT_OK)
        return HT_OK;
    if (cells)
        ht_strings_free(cells);
    HT_TRY(connect_anew(history, err));
    return history->sql ? history->sql->run(history->sql, statement, values, cells, err) : HT_OK;
}

ht_code ht_history_save_run(ht_history *history, const ht_stored_run *run, ht_error *err) {
    if (run->state == HT_RUN_RUNNING && history->mark != mark_of(run->id)) {
        history->mark = mark_of(run->id);
        if (history->sql && history->sql->mark(history->sql, history->mark, err) != HT_OK)
            disconnect(history); /* connecting makes the mark, or says why it cannot */
    }
    const char *values[RUN_WIDTH + 1] = {run->id,       run->command,    run->request,
                                         run->database, run->source,     run->subject,
                                         run->question, run->data_state, run->error};
    ht_strings texts = {0};
    for (size_t i = 0; i < RUN_TEXTS; i++) {
        ht_strings_add(&texts, "%s", values[i] ? values[i] : "");
        ht_text_make_printable(texts.items[i]); /* PostgreSQL takes only UTF-8 */
        values[i] = texts.items[i];
    }
    history->written_ms = fmax(round(run->updated_unix_s * 1e3), history->written_ms + 1);
    ht_shown started = whole(run->started_unix_s * 1e3), updated = whole(history->written_ms);
    char *result = run->result ? ht_allocated(cJSON_PrintUnformatted(run->result)) : NULL;
    values[STATE_AT] = ht_run_state_name(run->state);
    values[STARTED_AT] = started.text;
    values[UPDATED_AT] = updated.text;
    values[RESULT_AT] = result ? result : "";
    ht_code code = execute(
        history,
        "INSERT INTO hnswtune_runs (" RUN_COLUMNS ") "
        "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13) ON CONFLICT (id) DO "
        "UPDATE SET database_name = $4, source = $5, subject = $6, question = $7, "
        "data_state = $8, error = $9, state = $10, updated_ms = $12, result = $13 "
        "WHERE hnswtune_runs.updated_ms < $12",
        values, NULL, err);
    free(result);
    ht_strings_free(&texts);
    return code;
}

ht_code ht_history_save_trial(ht_history *history, const char *run_id, size_t ordinal,
                              const ht_trial *trial, ht_error *err) {
    char *text = ht_trial_to_text(trial);
    ht_shown position = whole((double)ordinal), written = whole(history->written_ms);
    /* Without the lock, a newer write could land between the look at the run and the change.
     * SQLite has one writer at a time, and no such clause. */
    char *statement = ht_format(
        "INSERT INTO hnswtune_trials (run, ordinal, trial) SELECT id, CAST($2 AS INTEGER), "
        "CAST($3 AS TEXT) FROM hnswtune_runs WHERE id = $1 AND updated_ms <= $4 %s "
        "ON CONFLICT (run, ordinal) DO UPDATE SET trial = excluded.trial",
        ht_location_is_postgres(history->location) ? "FOR SHARE" : "");
    ht_code code = execute(history, statement,
                           HT_SQL_VALUES(run_id, position.text, text, written.text), NULL, err);
    free(statement);
    free(text);
    return code;
}

#define EXPIRED                                                                                    \
    "(SELECT id FROM hnswtune_runs AS r WHERE updated_ms < $1 AND (command <> 'tune' OR "          \
    "state <> 'finished' OR EXISTS (SELECT 1 FROM hnswtune_runs AS later WHERE "                   \
    "later.subject = r.subject AND later.request = r.request AND later.command = 'tune' AND "      \
    "later.state = 'finished' AND later.started_ms > r.started_ms)))"

ht_code ht_history_expire(ht_history *history, double before_unix_s, ht_error *err) {
    ht_shown before = whole(before_unix_s * 1e3);
    HT_TRY(execute(history, "DELETE FROM hnswtune_trials WHERE run IN " EXPIRED,
                   HT_SQL_VALUES(before.text), NULL, err));
    return execute(history,
                   "DELETE FROM hnswtune_runs WHERE id IN " EXPIRED " AND NOT EXISTS "
                   "(SELECT 1 FROM hnswtune_trials WHERE run = hnswtune_runs.id)",
                   HT_SQL_VALUES(before.text), NULL, err);
}

static ht_code select_runs(ht_history *history, const ht_run_filter *filter, ht_strings *cells,
                           ht_error *err) {
    const struct {
        const char *column, *value;
    } tests[] = {
        {"command", filter->command},        {"request", filter->request},
        {"database_name", filter->database}, {"source", filter->source},
        {"subject", filter->subject},        {"question", filter->question},
        {"data_state", filter->data_state},  {"state", filter->only_finished ? "finished" : NULL}};
    ht_shown limit = whole(filter->limit ? (double)filter->limit : INT32_MAX);
    const char *values[HT_COUNT(tests) + 3] = {filter->id_prefix ? filter->id_prefix : "",
                                               limit.text};
    size_t count = 2;
    ht_text statement = {0};
    ht_text_add(&statement, "SELECT " RUN_COLUMNS " FROM hnswtune_runs "
                            "WHERE substr(id, 1, length(CAST($1 AS TEXT))) = $1");
    for (size_t i = 0; i < HT_COUNT(tests); i++) {
        if (!tests[i].value)
            continue;
        values[count++] = tests[i].value;
        ht_text_add(&statement, " AND %s = $%zu", tests[i].column, count);
    }
    if (filter->latest_of_requests)
        ht_text_add(&statement,
                    " AND (request, command, state, started_ms) IN (SELECT request, "
                    "command, state, MAX(started_ms) FROM hnswtune_runs WHERE request <> '' "
                    "AND state = 'finished' GROUP BY request, command, state)");
    ht_text_add(&statement, " ORDER BY %sstarted_ms DESC, id LIMIT $2",
                filter->latest_of_requests ? "request, " : "");
    ht_code code = execute(history, statement.data, values, cells, err);
    ht_text_free(&statement);
    return code;
}

static ht_stored_run read_run(char **row) {
    for (size_t i = 0; i < RUN_TEXTS; i++)
        ht_text_make_printable(row[i]);
    ht_stored_run run = {row[0],
                         row[1],
                         row[2],
                         row[3],
                         row[4],
                         row[5],
                         row[6],
                         row[7],
                         row[8],
                         .state = HT_RUN_FAILED,
                         .started_unix_s = strtod(row[STARTED_AT], NULL) / 1e3,
                         .updated_unix_s = strtod(row[UPDATED_AT], NULL) / 1e3,
                         .result = cJSON_Parse(row[RESULT_AT])};
    for (ht_run_state state = HT_RUN_RUNNING; state <= HT_RUN_KILLED; state++)
        if (strcmp(row[STATE_AT], ht_run_state_name(state)) == 0)
            run.state = state;
    return run;
}

ht_code ht_history_find(ht_history *history, const ht_run_filter *filter, ht_stored_runs *out,
                        ht_error *err) {
    *out = (ht_stored_runs){0};
    HT_TRY(select_runs(history, filter, &out->cells, err));
    out->items = ht_alloc(out->cells.count / RUN_WIDTH, sizeof *out->items);
    for (size_t first = 0; first + RUN_WIDTH <= out->cells.count; first += RUN_WIDTH) {
        ht_stored_run *run = &out->items[out->count++];
        *run = read_run(out->cells.items + first);
        bool alive = true;
        if (run->state == HT_RUN_RUNNING)
            HT_TRY(history->sql->is_marked(history->sql, mark_of(run->id), &alive, err));
        if (!alive)
            run->state = HT_RUN_KILLED;
    }
    return HT_OK;
}

void ht_stored_runs_free(ht_stored_runs *runs) {
    for (size_t i = 0; i < runs->count; i++)
        cJSON_Delete(runs->items[i].result);
    free(runs->items);
    ht_strings_free(&runs->cells);
    *runs = (ht_stored_runs){0};
}

ht_code ht_history_trials(ht_history *history, const char *run_id, ht_trial **trials, size_t *count,
                          ht_error *err) {
    ht_strings cells = {0};
    ht_code code =
        execute(history, "SELECT trial FROM hnswtune_trials WHERE run = $1 ORDER BY ordinal",
                HT_SQL_VALUES(run_id), &cells, err);
    *trials = ht_alloc(cells.count, sizeof **trials);
    *count = 0;
    for (size_t i = 0; code == HT_OK && i < cells.count; i++)
        *count += ht_trial_from_text(cells.items[i], *trials + *count);
    ht_strings_free(&cells);
    return code;
}

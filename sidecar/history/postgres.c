#include <errno.h>
#include <libpq-fe.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/clock.h"
#include "common/memory.h"
#include "history/sql.h"

/* The first key of our advisory locks: "hnsw" in ASCII. The second is a mark, or -1. */
#define LOCK_CLASS "1752068983"

typedef struct {
    ht_sql base;
    PGconn *server;
} postgres_connection;

static ht_code fail(ht_code code, const char *message, ht_error *err) {
    return ht_fail(err, code, "check the server, and the user, password and database in the URL",
                   "PostgreSQL: %.*s", (int)strcspn(message, "\n"), message);
}

/* libpq's blocking calls would wait for ever on a server that has frozen. */
static ht_code await_result(PGconn *server, double deadline_s, ht_error *err) {
    for (;;) {
        int unsent = PQflush(server);
        if (unsent < 0)
            return fail(HT_EUNAVAILABLE, PQerrorMessage(server), err);
        if (!unsent && !PQisBusy(server))
            return HT_OK;
        double left_s = deadline_s - ht_clock_s();
        if (left_s <= 0)
            return fail(HT_EUNAVAILABLE, "no answer in time", err);
        struct pollfd socket = {.fd = PQsocket(server),
                                .events = unsent ? POLLIN | POLLOUT : POLLIN};
        if (poll(&socket, 1, (int)(left_s * 1000) + 1) < 0 && errno != EINTR)
            return fail(HT_EUNAVAILABLE, strerror(errno), err);
        if (!PQconsumeInput(server))
            return fail(HT_EUNAVAILABLE, PQerrorMessage(server), err);
    }
}

static ht_code take_result(const PGresult *result, ht_strings *cells, ht_error *err) {
    ExecStatusType status = PQresultStatus(result);
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK)
        return fail(HT_EREFUSED, PQresultErrorMessage(result), err);
    for (int row = 0; cells && row < PQntuples(result); row++)
        for (int column = 0; column < PQnfields(result); column++)
            ht_strings_add(cells, "%s", PQgetvalue(result, row, column));
    return HT_OK;
}

static ht_code run(ht_sql *sql, const char *statement, const char *const *values, ht_strings *cells,
                   ht_error *err) {
    PGconn *server = ((postgres_connection *)sql)->server;
    double deadline_s = ht_clock_s() + HT_SQL_DEADLINE_S;
    int count = 0;
    while (values && values[count])
        count++;
    if (!(count ? PQsendQueryParams(server, statement, count, NULL, values, NULL, NULL, 0)
                : PQsendQuery(server, statement)))
        return fail(HT_EUNAVAILABLE, PQerrorMessage(server), err);
    for (ht_code code = HT_OK;;) {
        HT_TRY(await_result(server, deadline_s, err));
        PGresult *result = PQgetResult(server);
        if (!result)
            return code;
        if (code == HT_OK)
            code = take_result(result, cells, err);
        PQclear(result);
    }
}

static ht_code mark(ht_sql *sql, int32_t number, ht_error *err) {
    char key[16];
    snprintf(key, sizeof key, "%d", number);
    return run(sql, "SELECT pg_advisory_lock_shared(" LOCK_CLASS ", $1::integer)",
               HT_SQL_VALUES(key), NULL, err);
}

static ht_code is_marked(ht_sql *sql, int32_t number, bool *marked, ht_error *err) {
    char key[16];
    snprintf(key, sizeof key, "%d", number);
    ht_strings holders = {0};
    ht_code code = run(sql,
                       "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2 "
                       "AND classid = " LOCK_CLASS " AND objid = $1::oid",
                       HT_SQL_VALUES(key), &holders, err);
    *marked = holders.count > 0;
    ht_strings_free(&holders);
    return code;
}

static void disconnect(ht_sql *sql) {
    PQfinish(((postgres_connection *)sql)->server);
    free(sql);
}

/* libpq quotes a URL that it cannot parse, and takes part of a password that holds a bare @ or /
 * for the host, which its errors then name. */
static ht_code check_url(const char *url, ht_error *err) {
    const char *authority = strstr(url, "://") + 3, *at = strrchr(authority, '@');
    PQconninfoOption *parsed = PQconninfoParse(url, NULL);
    bool valid = parsed && (!at || at == authority + strcspn(authority, "@/?"));
    PQconninfoFree(parsed);
    if (!valid)
        return ht_fail(err, HT_EINPUT,
                       "write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any @, /, ? or % "
                       "inside a part as %40, %2F, %3F or %25",
                       "the PostgreSQL URL is malformed");
    return HT_OK;
}

static void ignore_notice(void *context, const char *message) {
    (void)context;
    (void)message;
}

static ht_code start_session(postgres_connection *self, ht_error *err) {
    if (PQstatus(self->server) != CONNECTION_OK || PQsetnonblocking(self->server, 1) != 0) {
        const char *message = PQerrorMessage(self->server);
        /* libpq keeps no SQLSTATE of a failed connection. */
        bool wrong = PQconnectionNeedsPassword(self->server) ||
                     strstr(message, "authentication failed") ||
                     strstr(message, "\" does not exist");
        return fail(wrong ? HT_EINPUT : HT_EUNAVAILABLE, message, err);
    }
    PQsetNoticeProcessor(self->server, ignore_notice, NULL);
    /* So that the server lets go of the locks of a host that vanished within a minute. */
    return run(&self->base,
               "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; "
               "SET tcp_keepalives_count = 3; SET statement_timeout = '10s'",
               NULL, NULL, err);
}

ht_code ht_postgres_open(const char *url, ht_sql **out, ht_error *err) {
    HT_TRY(check_url(url, err));
    postgres_connection *self = ht_alloc(1, sizeof *self);
    self->base = (ht_sql){.begin_alone = "BEGIN ISOLATION LEVEL READ COMMITTED; "
                                         "SELECT pg_advisory_xact_lock(" LOCK_CLASS ", -1)",
                          .list_tables =
                              "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()",
                          .run = run,
                          .mark = mark,
                          .is_marked = is_marked,
                          .close = disconnect};
    /* The URL overrides what stands before it. */
    self->server = ht_allocated(PQconnectdbParams(
        HT_SQL_VALUES("connect_timeout", "fallback_application_name", "dbname", "client_encoding"),
        HT_SQL_VALUES("10", "hnswtune", url, "UTF8"), 1));
    ht_code code = start_session(self, err);
    if (code == HT_OK)
        *out = &self->base;
    else
        disconnect(&self->base);
    return code;
}

#include "milvus_client/client.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/random.h"
#include "common/units.h"
#include "milvus_client/call.h"
#include "milvus_client/channel.h"
#include "milvus_client/token.h"
#include "milvus_client/uri.h"

#define DEFAULT_PATIENCE_S 60.0
#define CONNECT_TIMEOUT_S 5.0
#define CONNECT_RETRY_S 1.0
#define FIRST_BACKOFF_S 0.05
#define LONGEST_BACKOFF_S 1.0
/* Times retry_for_s. Milvus rations flushes and builds even when it is well. */
#define RATE_LIMIT_PATIENCE 10

/* Constant once connected, which is what lets threads share it. */
struct ht_milvus {
    ht_milvus_channel *channel;
    ht_milvus_uri uri;
    char address[272], version[128];
    char *token, *token_file;
    bool client_certificate;
    double call_timeout_s, retry_for_s;
};

static _Thread_local ht_milvus_cause last_cause;

ht_milvus_cause ht_milvus_last_cause(void) {
    return last_cause;
}

void ht_milvus_set_cause(ht_milvus_cause cause) {
    last_cause = cause;
}

static const char *unless_empty(const char *text) {
    return text && *text ? text : NULL;
}

char *ht_milvus_database(ht_milvus_ref ref) {
    return ht_wire_text(unless_empty(ref.database) ? ref.database : "default");
}

static ht_code check_database(const char *name, ht_error *err) {
    for (const char *at = name; *at; at++)
        if (*at <= ' ' || *at > '~')
            return ht_fail(err, HT_EINPUT, "a name has only letters, digits and underscores",
                           "\"%s\" cannot be the name of a database", name);
    return HT_OK;
}

/* A reply is a Status or has one as field 1, which may be left out when all is well. */
static const Milvus__Status *status_of(const ProtobufCMessage *reply) {
    if (reply->descriptor == &milvus__status__descriptor)
        return (const Milvus__Status *)reply;
    return *(Milvus__Status *const *)((const char *)reply + reply->descriptor->fields[0].offset);
}

static void read_status(const ProtobufCMessage *reply, ht_milvus_outcome *outcome) {
    const Milvus__Status *status = status_of(reply);
    if (!status)
        return;
    outcome->code = status->code;
    outcome->legacy_code = status->error_code;
    outcome->retriable = status->retriable;
    ht_text_copy(outcome->reason, sizeof outcome->reason, status->reason);
}

/* An empty message parses, and would pass for the last page, or for "no index". */
static ht_code check_reply(const ht_milvus_call *call, const ProtobufCMessage *reply,
                           ht_error *err) {
    if (!reply)
        return ht_wire_nonsense(err, "what it sent for %s does not parse", call->method);
    if (call->reply_type && !status_of(reply) && protobuf_c_message_get_packed_size(reply) == 0)
        return ht_wire_nonsense(err, "what it sent for %s is empty", call->method);
    return HT_OK;
}

static bool was_turned_away(const ht_milvus_outcome *outcome, const ht_milvus_verdict *verdict) {
    if (verdict->retry != HT_RETRY_NEVER)
        return verdict->retry == HT_RETRY_ALWAYS;
    if (outcome->grpc_status)
        return verdict->cause != HT_MILVUS_OTHER && verdict->cause != HT_MILVUS_TOO_LARGE;
    return outcome->code || outcome->legacy_code;
}

static ht_code try_once(ht_milvus_ref ref, ht_milvus_call *call, ht_milvus_verdict *verdict,
                        ht_error *err) {
    const ht_milvus *milvus = ref.milvus;
    ht_milvus_token token;
    HT_TRY(ht_milvus_token_load(milvus->token, milvus->token_file, &token, err));
    ht_milvus_attempt attempt = {
        .method = call->method,
        .database = ht_milvus_database(ref),
        .authorization = token.encoded,
        .request = call->request,
        .reply_type = call->reply_type ? call->reply_type : &milvus__status__descriptor,
        .timeout_s = call->deadline_s > 0 && ht_milvus_is_lite(milvus)
                         ? fmax(call->deadline_s - ht_clock_s(), 1)
                         : milvus->call_timeout_s,
        .stop = ref.stop,
        .grace_s = call->grace_s,
    };
    ht_milvus_setting setting = {
        .method = call->method,
        .address = milvus->address,
        .database = attempt.database,
        .collection = ref.collection,
        .tls = milvus->uri.tls,
        .client_certificate = milvus->client_certificate,
        .token = token.plain != NULL,
        .lite = ht_milvus_is_lite(milvus),
    };
    ht_milvus_answer answer;
    ht_code code = ht_milvus_channel_send(milvus->channel, &attempt, &answer, err);
    if (answer.reply)
        read_status(answer.reply, &answer.outcome);
    ht_milvus_token_hide(&token, answer.outcome.reason);
    ht_milvus_token_free(&token);
    if (code == HT_OK)
        code = ht_milvus_judge(&answer.outcome, &setting, verdict, err);
    if (code == HT_OK)
        code = check_reply(call, answer.reply, err);

    call->seconds = answer.seconds;
    call->in_doubt |= code != HT_OK && !was_turned_away(&answer.outcome, verdict);
    if (code == HT_OK && call->reply_type)
        call->reply = answer.reply;
    else
        ht_wire_free(answer.reply);
    return code;
}

/* For some seconds after a restart, Milvus calls a collection that it is reloading "not loaded". */
static bool is_reloading(ht_milvus_ref ref) {
    Milvus__GetLoadingProgressRequest request = MILVUS__GET_LOADING_PROGRESS_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    ht_milvus_call call = {.method = "GetLoadingProgress",
                           .request = &request.base,
                           .reply_type = &milvus__get_loading_progress_response__descriptor};
    ht_milvus_verdict verdict = {0};
    ht_error ignored;
    ht_code code = try_once(ref, &call, &verdict, &ignored);
    ht_wire_free(call.reply);
    return code == HT_OK || verdict.retry != HT_RETRY_NEVER;
}

static double last_retry_s(const ht_milvus *milvus, const ht_milvus_call *call,
                           ht_milvus_retry retry, double first_failure_s) {
    if (call->deadline_s <= 0)
        return first_failure_s + milvus->retry_for_s;
    double turns = retry == HT_RETRY_ALWAYS ? RATE_LIMIT_PATIENCE : 1;
    return fmin(call->deadline_s, first_failure_s + turns * milvus->retry_for_s);
}

ht_code ht_milvus_invoke(ht_milvus_ref ref, ht_milvus_call *call, ht_error *err) {
    last_cause = HT_MILVUS_OTHER;
    call->reply = NULL;
    call->retried = call->in_doubt = false;
    HT_TRY(check_database(ht_milvus_database(ref), err));
    HT_TRY(ht_stop_check(ref.stop, err));
    double first_failure_s = 0, backoff_s = FIRST_BACKOFF_S;
    for (;;) {
        ht_milvus_verdict verdict = {0};
        ht_code code = try_once(ref, call, &verdict, err);
        if (verdict.cause == HT_MILVUS_NOT_LOADED && !ht_milvus_is_lite(ref.milvus) &&
            is_reloading(ref)) {
            verdict = (ht_milvus_verdict){.retry = HT_RETRY_IF_IDEMPOTENT};
            code = ht_fail(err, HT_EUNAVAILABLE, "try again once it is loaded",
                           "Milvus is still loading collection \"%s\"", ref.collection);
        }
        last_cause = verdict.cause;
        if (verdict.retry == HT_RETRY_NEVER ||
            (verdict.retry == HT_RETRY_IF_IDEMPOTENT && call->at_most_once))
            return code;
        double now_s = ht_clock_s();
        if (!call->retried)
            first_failure_s = now_s;
        double left_s = last_retry_s(ref.milvus, call, verdict.retry, first_failure_s) - now_s;
        bool connecting = !*ref.milvus->version;
        if (left_s <= 0 || (connecting && call->seconds > CONNECT_RETRY_S))
            return code; /* a silent address is not given a second time-out */
        ht_log(HT_LOG_DEBUG, "trying again: %s", err->message);
        ht_random jitter = ht_random_make(ht_random_unique(), "backoff");
        HT_TRY(ht_sleep(fmin(backoff_s * (1 + ht_random_uniform(&jitter)) / 2, left_s), ref.stop,
                        err));
        backoff_s = fmin(2 * backoff_s, LONGEST_BACKOFF_S);
        call->retried = true;
    }
}

ht_milvus_wait ht_milvus_wait_start(const char *work, double timeout_s) {
    double now_s = ht_clock_s();
    return (ht_milvus_wait){work, now_s, now_s + timeout_s};
}

ht_code ht_milvus_wait_pause(ht_milvus_ref ref, const ht_milvus_wait *wait, ht_error *err) {
    double now_s = ht_clock_s(), waited_s = now_s - wait->started_s;
    if (now_s >= wait->deadline_s)
        return ht_fail(err, HT_EUNAVAILABLE,
                       "see Milvus's log, and check that it is not overloaded",
                       "Milvus did not finish %s within %s", wait->work,
                       ht_show_duration(wait->deadline_s - wait->started_s).text);
    /* The gap adds about 1% to a long wait, without pestering the server. */
    double gap_s = fmin(0.02 + 0.02 * waited_s, 1);
    return ht_sleep(fmin(gap_s, wait->deadline_s - now_s), ref.stop, err);
}

static ht_code ask_version(ht_milvus *milvus, const ht_stop *stop, ht_error *err) {
    Milvus__GetVersionRequest request = MILVUS__GET_VERSION_REQUEST__INIT;
    ht_milvus_call call = {.method = "GetVersion",
                           .request = &request.base,
                           .reply_type = &milvus__get_version_response__descriptor};
    HT_TRY(ht_milvus_invoke((ht_milvus_ref){.milvus = milvus, .stop = stop}, &call, err));
    const Milvus__GetVersionResponse *reply = call.reply;
    ht_text_copy(milvus->version, sizeof milvus->version, reply->version);
    ht_text_make_printable(milvus->version);
    ht_wire_free(call.reply);
    return HT_OK;
}

ht_code ht_milvus_connect(const ht_milvus_config *config, const ht_stop *stop, ht_milvus **out,
                          ht_error *err) {
    *out = NULL;
    last_cause = HT_MILVUS_OTHER;
    ht_milvus_uri uri;
    HT_TRY(ht_milvus_parse_uri(config->uri ? config->uri : "", &uri, err));
    ht_milvus_config files = {.ca_file = unless_empty(config->ca_file),
                              .cert_file = unless_empty(config->cert_file),
                              .key_file = unless_empty(config->key_file),
                              .server_name = unless_empty(config->server_name)};
    uri.tls = uri.tls || files.ca_file || files.cert_file || files.key_file || files.server_name;
    double call_timeout_s =
        config->call_timeout_s > 0 ? config->call_timeout_s : DEFAULT_PATIENCE_S;
    double retry_for_s = config->retry_for_s > 0 ? config->retry_for_s : DEFAULT_PATIENCE_S;

    ht_milvus *milvus = ht_alloc(1, sizeof *milvus);
    *milvus = (ht_milvus){
        .uri = uri,
        .token = config->token ? ht_strdup(config->token) : NULL,
        .token_file = unless_empty(config->token_file) ? ht_strdup(config->token_file) : NULL,
        .client_certificate = files.cert_file != NULL,
        .call_timeout_s = fmin(call_timeout_s, CONNECT_TIMEOUT_S),
        .retry_for_s = fmin(retry_for_s, CONNECT_RETRY_S),
    };
    snprintf(milvus->address, sizeof milvus->address, "%s:%d", uri.host, uri.port);
    ht_code code = ht_milvus_channel_open(milvus->address, uri.tls, &files, &milvus->channel, err);
    if (code == HT_OK)
        code = ask_version(milvus, stop, err);
    if (code != HT_OK) {
        ht_milvus_close(milvus);
        return code;
    }
    milvus->call_timeout_s = call_timeout_s;
    milvus->retry_for_s = retry_for_s;
    *out = milvus;
    return HT_OK;
}

void ht_milvus_close(ht_milvus *milvus) {
    if (!milvus)
        return;
    ht_milvus_channel_close(milvus->channel);
    free(milvus->token);
    free(milvus->token_file);
    free(milvus);
}

const char *ht_milvus_version(const ht_milvus *milvus) {
    return milvus->version;
}

const char *ht_milvus_host(const ht_milvus *milvus) {
    return milvus->uri.host;
}

bool ht_milvus_is_lite(const ht_milvus *milvus) {
    return ht_text_starts_with(milvus->version, "milvus_lite");
}

int ht_server_release(const char *version) {
    char *end;
    long major = strtol(version + (*version == 'v'), &end, 10);
    long minor = *end == '.' ? strtol(end + 1, NULL, 10) : 0;
    /* A development build has no number, and is recent. */
    if (major < 2 || major > 99 || minor < 0 || minor > 99)
        return ht_text_starts_with(version, "milvus_lite") ? 205 : 300;
    return (int)(100 * major + minor);
}

bool ht_milvus_is_service(const ht_milvus *milvus) {
    const char *host = ht_milvus_host(milvus);
    return strstr(ht_milvus_version(milvus), "Zilliz") || strstr(host, ".zillizcloud.com") ||
           strstr(host, ".cloud.zilliz.com");
}

bool ht_milvus_is_at_least(const ht_milvus *milvus, int release, int patch) {
    const char *version = ht_milvus_version(milvus), *dot = strchr(version, '.');
    int own = ht_server_release(version);
    if (ht_milvus_is_lite(milvus) || own != release)
        return !ht_milvus_is_lite(milvus) && own > release;
    dot = dot ? strchr(dot + 1, '.') : NULL;
    return !dot || strtol(dot + 1, NULL, 10) >= patch; /* a branch's build has no patch number */
}

#include "milvus_client/status.h"

#include <grpc/status.h>
#include <string.h>

#include "common/memory.h"

enum {
    CODE_NOT_READY = 1,
    CODE_UNAVAILABLE = 2,
    CODE_MEMORY_LIMIT = 3,
    CODE_TOO_MANY_REQUESTS = 4,
    CODE_DISK_LIMIT = 7,
    CODE_RATE_LIMIT = 8,
    CODE_QUOTA = 9,
    CODE_UNIMPLEMENTED = 10,
    CODE_SHORT_OF_RESOURCES = 12,
    CODE_NO_COLLECTION = 100,
    CODE_NOT_LOADED = 101,
    CODE_TOO_MANY_COLLECTIONS = 102,
    CODE_PARTLY_LOADED = 103,
    CODE_RECOVERING = 106,
    CODE_CAPACITY_EXCEEDED = 250,
    CODE_CHANNEL_UNAVAILABLE = 503,
    CODE_NO_SEGMENT = 600, /* it was sorted or merged while Milvus listed it */
    CODE_NO_ROOM_FOR_SEGMENT = 605,
    CODE_NO_INDEX = 700,
    CODE_NO_DATABASE = 800,
    CODE_UNAUTHENTICATED = 1400,
    CODE_DENIED = 1401,
    LEGACY_NO_COLLECTION = 4,
    LEGACY_NO_INDEX = 25,
    LEGACY_RATE_LIMIT = 49,
};

#define REACH_HINT "check --uri, and that Milvus is running"

static bool says(const ht_milvus_outcome *outcome, const char *part) {
    return strstr(outcome->reason, part) != NULL;
}

static bool lacks_database(const ht_milvus_outcome *outcome) {
    return outcome->code == CODE_NO_DATABASE || says(outcome, "database not found") ||
           (ht_text_starts_with(outcome->reason, "database '") && says(outcome, "does not exist"));
}

static bool lacks_field(const ht_milvus_outcome *outcome) {
    return says(outcome, "field not loaded") ||
           (says(outcome, "field ") && says(outcome, " is not loaded"));
}

/* The hint for a refusal that is about the user's choice of rows or nodes, or NULL. */
static const char *scope_hint(const ht_milvus_outcome *outcome) {
    if (says(outcome, "partition not loaded"))
        return "load that partition, or leave it out of --partitions";
    if (lacks_field(outcome))
        return "load the collection with that field among its load_fields";
    if (says(outcome, "key isolation"))
        return "name one tenant in --filter, with == on the partition key";
    if (says(outcome, "cannot parse expression") || says(outcome, "failed to create query plan") ||
        says(outcome, " at column "))
        return "correct --filter";
    if (says(outcome, "partition name") || says(outcome, "partition not found"))
        return "check --partitions";
    if (says(outcome, "resource group not found"))
        return "check --resource-group";
    return NULL;
}

static ht_milvus_cause grpc_cause(const ht_milvus_outcome *outcome) {
    switch (outcome->grpc_status) {
    case GRPC_STATUS_UNAUTHENTICATED:
        return HT_MILVUS_UNAUTHENTICATED;
    case GRPC_STATUS_PERMISSION_DENIED:
        return HT_MILVUS_DENIED;
    case GRPC_STATUS_UNIMPLEMENTED:
        return HT_MILVUS_UNIMPLEMENTED;
    case GRPC_STATUS_RESOURCE_EXHAUSTED:
        return says(outcome, "larger than max") ? HT_MILVUS_TOO_LARGE : HT_MILVUS_NO_CAPACITY;
    default:
        return HT_MILVUS_OTHER;
    }
}

/* Milvus loses the code of an error that passes between its own parts, and keeps the text. */
static ht_milvus_cause worded_cause(const ht_milvus_outcome *outcome) {
    static const struct {
        const char *words;
        ht_milvus_cause cause;
    } table[] = {
        {"collection not found", HT_MILVUS_NOT_FOUND},
        {"can't find collection", HT_MILVUS_NOT_FOUND},
        {"collection not loaded", HT_MILVUS_NOT_LOADED},
        {"larger than max (", HT_MILVUS_TOO_LARGE},
        {"results exceed the", HT_MILVUS_TOO_LARGE},
        {"OOM if load", HT_MILVUS_NO_CAPACITY},
        {"segment request resource failed", HT_MILVUS_NO_CAPACITY},
    };
    for (size_t i = 0; i < HT_COUNT(table); i++)
        if (says(outcome, table[i].words))
            return table[i].cause;
    if (outcome->legacy_code == LEGACY_NO_COLLECTION || lacks_database(outcome))
        return HT_MILVUS_NOT_FOUND;
    return outcome->legacy_code == LEGACY_NO_INDEX ? HT_MILVUS_NO_INDEX : HT_MILVUS_OTHER;
}

static ht_milvus_cause milvus_cause(const ht_milvus_outcome *outcome) {
    switch (outcome->code) {
    case CODE_NO_COLLECTION:
    case CODE_NO_DATABASE:
        return HT_MILVUS_NOT_FOUND;
    case CODE_NOT_LOADED:
        return HT_MILVUS_NOT_LOADED;
    case CODE_NO_INDEX:
        return HT_MILVUS_NO_INDEX;
    case CODE_UNAUTHENTICATED:
        return HT_MILVUS_UNAUTHENTICATED;
    case CODE_DENIED:
        return HT_MILVUS_DENIED;
    case CODE_UNIMPLEMENTED:
        return HT_MILVUS_UNIMPLEMENTED;
    case CODE_MEMORY_LIMIT:
    case CODE_DISK_LIMIT:
    case CODE_QUOTA:
    case CODE_TOO_MANY_COLLECTIONS:
    case CODE_CAPACITY_EXCEEDED:
    case CODE_NO_ROOM_FOR_SEGMENT:
        return HT_MILVUS_NO_CAPACITY;
    default:
        return worded_cause(outcome);
    }
}

/* A gateway in front of Milvus says it with gRPC's own status. */
static bool is_rate_limit(const ht_milvus_outcome *outcome) {
    if (outcome->grpc_status == GRPC_STATUS_RESOURCE_EXHAUSTED)
        return says(outcome, "rate limit") || says(outcome, "RateLimit");
    return outcome->code == CODE_RATE_LIMIT || outcome->legacy_code == LEGACY_RATE_LIMIT;
}

static bool is_passing(const ht_milvus_outcome *outcome, const ht_milvus_setting *setting) {
    static const int codes[] = {
        CODE_NOT_READY,     CODE_UNAVAILABLE, CODE_TOO_MANY_REQUESTS,   CODE_SHORT_OF_RESOURCES,
        CODE_PARTLY_LOADED, CODE_RECOVERING,  CODE_CHANNEL_UNAVAILABLE, CODE_NO_SEGMENT};
    static const char *const words[] = {"service not ready", "channel not available",
                                        "collection on recovering", "not fully loaded"};
    if (setting->lite) /* its small codes mean other things, and none passes */
        return false;
    for (size_t i = 0; i < HT_COUNT(codes); i++)
        if (outcome->code == codes[i])
            return true;
    for (size_t i = 0; i < HT_COUNT(words); i++)
        if (says(outcome, words[i]))
            return true;
    return outcome->retriable;
}

/* gRPC wraps the cause in its own account of the addresses it tried. */
static const char *connection_cause(const ht_milvus_outcome *outcome) {
    static const char *const causes[] = {"Connection refused", "Connection reset by peer",
                                         "No route to host", "Network is unreachable"};
    for (size_t i = 0; i < HT_COUNT(causes); i++)
        if (says(outcome, causes[i]))
            return causes[i];
    if (says(outcome, "DNS resolution failed"))
        return "its name cannot be resolved";
    if (says(outcome, "certificate verify failed"))
        return "its TLS certificate is not trusted";
    if (says(outcome, "wrong version number"))
        return "the TLS handshake failed";
    const char *address = strstr(outcome->reason, "ipv");
    const char *end = address ? strstr(address, ": ") : NULL;
    return end ? end + 2 : outcome->reason;
}

static const char *connection_hint(const ht_milvus_outcome *outcome,
                                   const ht_milvus_setting *setting) {
    if (says(outcome, "Peer name"))
        return "give the name in the server's certificate as --tls-server-name";
    if (says(outcome, "verify failed") || says(outcome, "VERIFY_FAILED"))
        return "give the authority that signed the server's certificate as --tls-ca-file";
    if (says(outcome, "Failed to connect to remote host") || says(outcome, "DNS resolution"))
        return REACH_HINT;
    if (says(outcome, "http1.x"))
        return "give Milvus's gRPC port in --uri, usually 19530";
    if (!setting->tls)
        return REACH_HINT "; if it requires TLS, use https:// and --tls-ca-file";
    if (says(outcome, "wrong version") || says(outcome, "WRONG_VERSION"))
        return "the port does not speak TLS: use http:// in --uri, and no --tls-* option";
    if (setting->client_certificate)
        return "check that the server at --uri speaks TLS and accepts --tls-cert-file";
    return "check that the server at --uri speaks TLS; if it asks for a client certificate, give "
           "--tls-cert-file and --tls-key-file";
}

static ht_code explain_transport(const ht_milvus_outcome *outcome, const ht_milvus_setting *setting,
                                 ht_milvus_verdict *verdict, ht_error *err) {
    if (outcome->grpc_status == GRPC_STATUS_DEADLINE_EXCEEDED) {
        verdict->retry = HT_RETRY_IF_IDEMPOTENT;
        return ht_fail(err, HT_EUNAVAILABLE,
                       "check --uri, and that Milvus is not overloaded; or raise --call-timeout",
                       "Milvus at %s did not answer %s in time", setting->address, setting->method);
    }
    /* This is how gRPC reports keys or certificates that it cannot load. */
    if (setting->tls && (says(outcome, "Empty update") || says(outcome, "empty address list")))
        return ht_fail(err, HT_EINPUT,
                       "check --tls-ca-file, and that --tls-key-file is the unencrypted key of "
                       "--tls-cert-file",
                       "cannot use the TLS files");
    /* A server that is shutting down cancels its calls, and a gateway resets their streams. */
    if (outcome->grpc_status != GRPC_STATUS_UNAVAILABLE &&
        outcome->grpc_status != GRPC_STATUS_CANCELLED && !says(outcome, "RST_STREAM"))
        return ht_fail(err, HT_EREFUSED, "check --uri, and see Milvus's log",
                       "%s failed at %s: %s (gRPC status %d)", setting->method, setting->address,
                       outcome->reason, outcome->grpc_status);
    verdict->retry = HT_RETRY_IF_IDEMPOTENT;
    return ht_fail(err, HT_EUNAVAILABLE, connection_hint(outcome, setting),
                   "cannot reach Milvus at %s: %s", setting->address, connection_cause(outcome));
}

static ht_code explain_missing(const ht_milvus_outcome *outcome, const ht_milvus_setting *setting,
                               ht_error *err) {
    if (!setting->collection || lacks_database(outcome))
        return ht_fail(err, HT_EINPUT, "check --database", "there is no database \"%s\"",
                       setting->database);
    return ht_fail(err, HT_EINPUT, "check the collection's name and --database",
                   "there is no collection \"%s\" in database \"%s\"", setting->collection,
                   setting->database);
}

static ht_code explain_cause(const ht_milvus_outcome *outcome, const ht_milvus_setting *setting,
                             ht_milvus_cause cause, ht_error *err) {
    const char *hint = "see Milvus's log";
    switch (cause) {
    case HT_MILVUS_NOT_FOUND:
        return explain_missing(outcome, setting, err);
    case HT_MILVUS_NOT_LOADED:
        return ht_fail(err, HT_EINPUT, "load it first, as with pymilvus's load_collection()",
                       "collection \"%s\" is not loaded",
                       setting->collection ? setting->collection : "");
    case HT_MILVUS_UNAUTHENTICATED:
        return ht_fail(err, HT_EREFUSED,
                       "give USER:PASSWORD or an API key through --token-file or --token",
                       "Milvus at %s %s", setting->address,
                       setting->token ? "rejected the credentials" : "requires credentials");
    case HT_MILVUS_DENIED:
        return ht_fail(err, HT_EREFUSED,
                       "grant that privilege to the user of --token or --token-file",
                       "Milvus denied %s in database \"%s\": %s", setting->method,
                       setting->database, outcome->reason);
    case HT_MILVUS_UNIMPLEMENTED:
        return ht_fail(err, HT_EREFUSED,
                       "check that --uri names the gRPC port of Milvus 2.3 or later",
                       "the server at %s does not implement %s", setting->address, setting->method);
    case HT_MILVUS_TOO_LARGE:
        hint = "lower --batch or --k, or raise Milvus's limits on message sizes";
        break;
    case HT_MILVUS_NO_CAPACITY:
        hint = "make room in Milvus, lower --trial-rows, or run trials elsewhere with --trial-uri";
        break;
    case HT_MILVUS_FIELD_NOT_LOADED:
    case HT_MILVUS_NO_INDEX:
    case HT_MILVUS_OTHER:
        break;
    }
    return ht_fail(err, HT_EREFUSED, hint, "Milvus refused %s: %s", setting->method,
                   *outcome->reason ? outcome->reason : "it gave no reason");
}

ht_code ht_milvus_judge(const ht_milvus_outcome *outcome, const ht_milvus_setting *setting,
                        ht_milvus_verdict *verdict, ht_error *err) {
    *verdict = (ht_milvus_verdict){.cause = HT_MILVUS_OTHER, .retry = HT_RETRY_NEVER};
    if (!outcome->grpc_status && !outcome->code && !outcome->legacy_code)
        return HT_OK;
    if (is_rate_limit(outcome)) {
        verdict->retry = HT_RETRY_ALWAYS;
        return ht_fail(err, HT_EUNAVAILABLE, "try later, or raise Milvus's quotaAndLimits",
                       "Milvus keeps limiting the rate of %s: %s", setting->method,
                       outcome->reason);
    }
    /* Early, since this reason repeats the filter, whose words must not be taken for Milvus's. */
    const char *hint = outcome->grpc_status ? NULL : scope_hint(outcome);
    if (hint && lacks_field(outcome))
        verdict->cause = HT_MILVUS_FIELD_NOT_LOADED;
    if (hint)
        return ht_fail(err, HT_EINPUT, hint, "Milvus refused %s: %s", setting->method,
                       outcome->reason);
    verdict->cause = outcome->grpc_status ? grpc_cause(outcome) : milvus_cause(outcome);
    if (verdict->cause == HT_MILVUS_OTHER && outcome->grpc_status)
        return explain_transport(outcome, setting, verdict, err);
    if (verdict->cause == HT_MILVUS_OTHER && is_passing(outcome, setting)) {
        verdict->retry = HT_RETRY_IF_IDEMPOTENT;
        return ht_fail(err, HT_EUNAVAILABLE, "try again once Milvus is healthy",
                       "Milvus is not ready for %s: %s", setting->method, outcome->reason);
    }
    return explain_cause(outcome, setting, verdict->cause, err);
}

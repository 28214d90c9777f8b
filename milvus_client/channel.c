#include "milvus_client/channel.h"

#include <grpc/byte_buffer.h>
#include <grpc/byte_buffer_reader.h>
#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpc/support/log.h>
#include <grpc/support/time.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/memory.h"
#include "milvus_client/wire.h"

#define STOP_POLL_S 0.05
enum { MAX_REPLY_BYTES = 64 << 20 };
enum { GRPC_MOST_POOL_THREADS = 32, GRPC_OTHER_THREADS = 8 };

struct ht_milvus_channel {
    grpc_channel *grpc;
};

static void discard_log(gpr_log_func_args *line) {
    (void)line;
}

/* gRPC takes no notice when one of its threads cannot start, and its calls then never end. */
static void check_room_for_threads(void) {
    pthread_attr_t defaults;
    size_t stack_bytes = 0;
    if (!ht_memory_limit() || pthread_attr_init(&defaults) != 0)
        return;
    pthread_attr_getstacksize(&defaults, &stack_bytes);
    pthread_attr_destroy(&defaults);
    size_t pool = (size_t)HT_CLAMP(sysconf(_SC_NPROCESSORS_ONLN), 2, GRPC_MOST_POOL_THREADS);
    if (!ht_memory_has_room((pool + GRPC_OTHER_THREADS) * stack_bytes))
        ht_out_of_memory();
}

/* gRPC stays up until the process ends: shutting it down can wait long for a name look-up. */
static void start_grpc(void) {
    if (!getenv("GRPC_VERBOSITY"))
        gpr_set_log_function(discard_log);
    check_room_for_threads();
    grpc_init();
}

static ht_code read_pem(const char *path, const char *flag, const char *label, char **out,
                        ht_error *err) {
    if (!path)
        return HT_OK;
    if (ht_text_read_file(path, 4 * HT_MIB, out, err) != HT_OK)
        return ht_wrap(err, "%s", flag);
    if (!strstr(*out, "-----BEGIN ") || !strstr(*out, label))
        return ht_fail(err, HT_EINPUT, "give a file in PEM format", "%s: %s holds no %s", flag,
                       path, label);
    return HT_OK;
}

static ht_code make_tls_credentials(const ht_milvus_config *config, grpc_channel_credentials **out,
                                    ht_error *err) {
    if (!config->cert_file != !config->key_file)
        return ht_fail(err, HT_EINPUT, "give both --tls-cert-file and --tls-key-file, or neither",
                       "a client certificate and its key go together");
    char *ca = NULL, *cert = NULL, *key = NULL;
    ht_code code = read_pem(config->ca_file, "--tls-ca-file", "CERTIFICATE", &ca, err);
    if (code == HT_OK)
        code = read_pem(config->cert_file, "--tls-cert-file", "CERTIFICATE", &cert, err);
    if (code == HT_OK)
        code = read_pem(config->key_file, "--tls-key-file", "PRIVATE KEY", &key, err);
    if (code == HT_OK) {
        grpc_ssl_pem_key_cert_pair pair = {.private_key = key, .cert_chain = cert};
        *out = grpc_ssl_credentials_create(ca, cert ? &pair : NULL, NULL, NULL);
    }
    free(ca);
    free(cert);
    free(key);
    return code;
}

static grpc_arg integer_arg(const char *key, int value) {
    return (grpc_arg){.type = GRPC_ARG_INTEGER, .key = ht_wire_text(key), .value.integer = value};
}

static grpc_arg string_arg(const char *key, const char *value) {
    return (grpc_arg){
        .type = GRPC_ARG_STRING, .key = ht_wire_text(key), .value.string = ht_wire_text(value)};
}

ht_code ht_milvus_channel_open(const char *address, bool tls, const ht_milvus_config *config,
                               ht_milvus_channel **out, ht_error *err) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_grpc);
    grpc_channel_credentials *credentials = NULL;
    if (tls)
        HT_TRY(make_tls_credentials(config, &credentials, err));
    else
        credentials = grpc_insecure_credentials_create();

    grpc_arg args[] = {
        integer_arg(GRPC_ARG_MAX_RECEIVE_MESSAGE_LENGTH, MAX_REPLY_BYTES),
        integer_arg(GRPC_ARG_ENABLE_HTTP_PROXY, 0),
        integer_arg(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1),
        integer_arg(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1),
        integer_arg(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100),
        integer_arg(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000),
        integer_arg(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1000),
        /* Servers hang up on pings under 5 minutes apart. Having any also makes gRPC drop a
         * connection whose peer has acknowledged nothing for the time-out. */
        integer_arg(GRPC_ARG_KEEPALIVE_TIME_MS, 360000),
        integer_arg(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20000),
        string_arg(GRPC_ARG_PRIMARY_USER_AGENT_STRING, "hnswtune/" HNSWTUNE_VERSION),
        string_arg(GRPC_SSL_TARGET_NAME_OVERRIDE_ARG, config->server_name), /* last: optional */
    };
    grpc_channel_args all = {HT_COUNT(args) - (config->server_name ? 0 : 1), args};
    /* With the scheme spelled out, a host called "unix" is still a host. */
    char *target = ht_format("dns:///%s", address);
    *out = ht_alloc(1, sizeof **out);
    (*out)->grpc = grpc_channel_create(target, credentials, &all);
    free(target);
    grpc_channel_credentials_release(credentials);
    return HT_OK;
}

void ht_milvus_channel_close(ht_milvus_channel *channel) {
    if (channel)
        grpc_channel_destroy(channel->grpc);
    free(channel);
}

static gpr_timespec from_now(double seconds) {
    int64_t micros = (int64_t)(fmin(seconds, 1e8) * 1e6);
    return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_micros(micros, GPR_TIMESPAN));
}

static grpc_byte_buffer *pack(const ProtobufCMessage *message) {
    grpc_slice slice = grpc_slice_malloc(protobuf_c_message_get_packed_size(message));
    protobuf_c_message_pack(message, GRPC_SLICE_START_PTR(slice));
    grpc_byte_buffer *buffer = grpc_raw_byte_buffer_create(&slice, 1);
    grpc_slice_unref(slice);
    return buffer;
}

static void *allocate(void *context, size_t bytes) {
    (void)context;
    return ht_resize(NULL, bytes, 1);
}

static void deallocate(void *context, void *memory) {
    (void)context;
    free(memory);
}

/* With protobuf-c's own allocator, a lack of memory would look like a reply that does not parse. */
static ProtobufCMessage *unpack(grpc_byte_buffer *buffer, const ProtobufCMessageDescriptor *type) {
    grpc_byte_buffer_reader reader;
    if (!buffer || !grpc_byte_buffer_reader_init(&reader, buffer))
        return NULL;
    grpc_slice slice = grpc_byte_buffer_reader_readall(&reader);
    grpc_byte_buffer_reader_destroy(&reader);
    ProtobufCAllocator allocator = {.alloc = allocate, .free = deallocate};
    ProtobufCMessage *message = protobuf_c_message_unpack(
        type, &allocator, GRPC_SLICE_LENGTH(slice), GRPC_SLICE_START_PTR(slice));
    grpc_slice_unref(slice);
    return message;
}

/* The call's deadline ends this wait. A cancelled call is awaited too, as it holds our buffers. */
static ht_code run_batch(grpc_call *call, grpc_completion_queue *queue, const grpc_op *ops,
                         size_t count, const ht_milvus_attempt *attempt, ht_error *err) {
    grpc_call_error fault = grpc_call_start_batch(call, ops, count, call, NULL);
    if (fault != GRPC_CALL_OK)
        return ht_fail(err, HT_EINTERNAL, NULL, "cannot start a gRPC call: %s",
                       grpc_call_error_to_string(fault));
    ht_code code = HT_OK;
    double cancel_at_s = INFINITY;
    while (grpc_completion_queue_pluck(queue, call, from_now(STOP_POLL_S), NULL).type ==
           GRPC_QUEUE_TIMEOUT) {
        if (isinf(cancel_at_s) && ht_stop_check(attempt->stop, NULL) != HT_OK)
            cancel_at_s = ht_clock_s() + attempt->grace_s;
        if (code == HT_OK && ht_clock_s() >= cancel_at_s &&
            (code = ht_stop_check(attempt->stop, err)) != HT_OK)
            grpc_call_cancel(call, NULL);
    }
    return code;
}

static grpc_metadata header(const char *key, const char *value) {
    return (grpc_metadata){.key = grpc_slice_from_static_string(key),
                           .value = grpc_slice_from_copied_string(value ? value : "")};
}

static ht_code exchange(grpc_call *call, grpc_completion_queue *queue,
                        const ht_milvus_attempt *attempt, ht_milvus_answer *out, ht_error *err) {
    grpc_metadata headers[] = {header("dbname", attempt->database),
                               header("authorization", attempt->authorization)};
    grpc_byte_buffer *sent = pack(attempt->request), *received = NULL;
    grpc_metadata_array leading = {0}, trailing = {0};
    grpc_status_code status = GRPC_STATUS_UNKNOWN;
    grpc_slice details = grpc_empty_slice();
    const grpc_op ops[] = {
        {.op = GRPC_OP_SEND_INITIAL_METADATA,
         .data.send_initial_metadata = {.count = attempt->authorization ? 2 : 1,
                                        .metadata = headers}},
        {.op = GRPC_OP_SEND_MESSAGE, .data.send_message.send_message = sent},
        {.op = GRPC_OP_SEND_CLOSE_FROM_CLIENT},
        {.op = GRPC_OP_RECV_INITIAL_METADATA,
         .data.recv_initial_metadata.recv_initial_metadata = &leading},
        {.op = GRPC_OP_RECV_MESSAGE, .data.recv_message.recv_message = &received},
        {.op = GRPC_OP_RECV_STATUS_ON_CLIENT,
         .data.recv_status_on_client = {.trailing_metadata = &trailing,
                                        .status = &status,
                                        .status_details = &details}},
    };
    double started_s = ht_clock_s();
    ht_code code = run_batch(call, queue, ops, HT_COUNT(ops), attempt, err);
    out->seconds = ht_clock_s() - started_s;

    out->outcome.grpc_status = (int)status;
    memcpy(out->outcome.reason, GRPC_SLICE_START_PTR(details),
           HT_MIN(GRPC_SLICE_LENGTH(details), sizeof out->outcome.reason - 1));
    if (code == HT_OK && status == GRPC_STATUS_OK)
        out->reply = unpack(received, attempt->reply_type);

    for (size_t i = 0; i < HT_COUNT(headers); i++)
        grpc_slice_unref(headers[i].value);
    grpc_slice_unref(details);
    grpc_metadata_array_destroy(&leading);
    grpc_metadata_array_destroy(&trailing);
    grpc_byte_buffer_destroy(sent);
    grpc_byte_buffer_destroy(received);
    return code;
}

ht_code ht_milvus_channel_send(ht_milvus_channel *channel, const ht_milvus_attempt *attempt,
                               ht_milvus_answer *out, ht_error *err) {
    *out = (ht_milvus_answer){0};
    char name[128];
    snprintf(name, sizeof name, "/milvus.proto.milvus.MilvusService/%s", attempt->method);
    grpc_slice path = grpc_slice_from_copied_string(name);
    grpc_completion_queue *queue = grpc_completion_queue_create_for_pluck(NULL);
    grpc_call *call = grpc_channel_create_call(channel->grpc, NULL, GRPC_PROPAGATE_DEFAULTS, queue,
                                               path, NULL, from_now(attempt->timeout_s), NULL);
    ht_code code = exchange(call, queue, attempt, out, err);
    grpc_call_unref(call);
    grpc_completion_queue_destroy(queue);
    grpc_slice_unref(path);
    return code;
}

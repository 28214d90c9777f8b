/* Calls to the Kubernetes API, within one namespace. Safe from several threads at once. */
#ifndef HT_OPERATOR_KUBE_API_H
#define HT_OPERATOR_KUBE_API_H

#include "common/clock.h"
#include "common/http.h"
#include "common/json.h"
#include "options/groups.h"

#define HT_KUBE_CORE "api/v1"
#define HT_KUBE_MERGE "application/merge-patch+json"

typedef struct {
    char *url, *namespace_name;
    const char *token_file, *ca_file; /* may be NULL */
} ht_kube;

/* Finds the API from the options, or else as a Pod does. Sends nothing. `options` must
 * outlive *out, which is safe to free after a failure. */
ht_code ht_kube_open(const ht_operator_options *options, ht_kube *out, ht_error *err);
void ht_kube_free(ht_kube *kube);
/* Of a namespace, a ConfigMap or a Lease. `flag` names the option in the error. */
ht_code ht_kube_check_name(const char *flag, const char *name, ht_error *err);

typedef struct {
    const char *method; /* NULL means GET */
    const char *group;  /* such as HT_KUBE_CORE */
    const char *path;   /* after namespaces/NAME/, with any query */
    const cJSON *body;
    const char *content_type; /* NULL means JSON */
    double timeout_s;         /* of one attempt; 0 means 15 */
    const ht_stop *stop;
    /* As in ht_http_request. */
    ht_http_session *session;
    ht_code (*take)(void *context, const char *bytes, size_t length, ht_error *err);
    void *context;
    int status; /* set by the call: that of HTTP, or 0 if there was no answer */
} ht_kube_call;

/* Reads the token afresh, and tries again a few times after a 401 or a 429. Any status but 2xx
 * is a failure. `reply` may be NULL; the caller deletes *reply, which is NULL after a failure. */
ht_code ht_kube_send(const ht_kube *kube, ht_kube_call *call, cJSON **reply, ht_error *err);

/* A new object with apiVersion, kind and metadata.name (unless `name` is NULL). */
cJSON *ht_kube_object(const char *api_version, const char *kind, const char *name);
const char *ht_kube_metadata(const cJSON *object, const char *key); /* "" if absent */

#endif

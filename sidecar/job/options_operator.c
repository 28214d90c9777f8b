#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, operating.field)

enum { ANNOTATING = 2 }; /* the last rows */

static const ht_option options[] = {
    {"once", NULL, HT_OPTION_SWITCH, AT(once), .help = "Serve what is due, then exit"},
    {"kube-url", "URL", HT_OPTION_TEXT, AT(kube_url),
     .help = "Address of the Kubernetes API; the Pod's if left out"},
    {"kube-token-file", "FILE", HT_OPTION_TEXT, AT(kube_token_file),
     .help = "File that holds its token, which may be replaced while in use"},
    {"kube-ca-file", "FILE", HT_OPTION_TEXT, AT(kube_ca_file),
     .help = "Authority that signed its certificate"},
    {"namespace", "NAME", HT_OPTION_TEXT, AT(kube_namespace),
     .help = "Namespace of the ConfigMaps and the Lease; the Pod's if left out"},
    {"requests-configmap", "NAME", HT_OPTION_TEXT, AT(requests_configmap), "hnswtune-requests",
     .help = "ConfigMap that holds requests"},
    {"recommendations-configmap", "NAME", HT_OPTION_TEXT, AT(recommendations_configmap),
     "hnswtune-recommendations", .help = "ConfigMap that results are published to"},
    {"lease", "NAME", HT_OPTION_TEXT, AT(lease), "hnswtune",
     .help = "Lease through which replicas elect a leader"},
    {"identity", "TEXT", HT_OPTION_TEXT, AT(identity),
     .help = "This replica's name in the Lease; the host's name and a random part if left out"},
    {"lease-duration", "DURATION", HT_OPTION_SECONDS, AT(lease_duration_s), "15s",
     .help = "Silence of the leader after which a standby takes over"},
    {"listen", "[HOST]:PORT|off", HT_OPTION_TEXT, AT(listen), ":9464",
     .help = "Where /healthz and /metrics are served"},
    {"poll-interval", "DURATION", HT_OPTION_SECONDS, AT(poll_interval_s), "30s",
     .help = "Pause between two readings of the collections' properties"},
    {"window", "HH:MM-HH:MM", HT_OPTION_TEXT, AT(window),
     .help = "Daily time, in UTC, to which jobs are kept"},
    {"max-budget", "DURATION", HT_OPTION_SECONDS, AT(max_budget_s), "4h",
     .help = "Largest budget that a request may ask for"},
    {"max-trial-bytes", "SIZE", HT_OPTION_BYTES, AT(max_trial_bytes), "2GiB",
     .help = "Most vector data that a job copies for its trials"},
    {"max-ef", "N", HT_OPTION_INTEGER, AT(max_ef), "4096",
     "Largest ef and k that a request may ask for", 10, HT_MAX_EF},
    {"log-format", "text|json", HT_OPTION_CHOICE, AT(log_format), "text",
     .help = "Form of the operator's log lines"},

    {"name", "NAME", HT_OPTION_TEXT, AT(name),
     .help = "For annotate: tells apart several requests on one collection"},
    {"remove", NULL, HT_OPTION_SWITCH, AT(remove), .help = "For annotate: withdraw the request"},
};

const ht_option_group ht_operator_group = {"Operator", options, HT_COUNT(options), false};
const ht_option_group ht_operating_group = {"Operator", options, HT_COUNT(options) - ANNOTATING,
                                            false};
const ht_option_group ht_annotating_group = {"Request", &options[HT_COUNT(options) - ANNOTATING],
                                             ANNOTATING, false};

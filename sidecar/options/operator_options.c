#include <stddef.h>

#include "common/memory.h"
#include "options/options.h"

#define AT(field) offsetof(ht_options, operating.field)

static const ht_option operating[] = {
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
    {"listen-reports", "[HOST]:PORT|off", HT_OPTION_TEXT, AT(listen_reports), "off",
     .help = "Where each request's latest report pages are served, to anyone who can connect"},
    {"poll-interval", "DURATION", HT_OPTION_SECONDS, AT(poll_interval_s), "30s",
     .help = "Pause between two readings of the collections' properties and signals"},
    {"audit-interval", "DURATION", HT_OPTION_SECONDS, AT(audit_interval_s), "6h",
     .help = "Time after which a request is audited again although no signal has moved"},
    {"window", "HH:MM-HH:MM", HT_OPTION_TEXT, AT(window),
     .help = "Daily time, in UTC, to which jobs are kept"},
    {"max-budget", "DURATION", HT_OPTION_SECONDS, AT(max_budget_s), "4h",
     .help = "Largest budget that a request may ask for"},
    {"max-timing", "DURATION", HT_OPTION_SECONDS, AT(max_timing_s), "5m",
     .help = "Longest timing that a request may ask for"},
    {"max-trial-bytes", "SIZE", HT_OPTION_BYTES, AT(max_trial_bytes), "2GiB",
     .help = "Most vector data that a job copies for its trials"},
    {"max-ef", "N", HT_OPTION_INTEGER, AT(max_ef), "4096",
     "Largest ef and k that a request may ask for", .lo = 10, .hi = HT_MAX_EF},
    {"max-in-flight", "N", HT_OPTION_INTEGER, AT(max_in_flight), "16384",
     "Most queries that a request may have sent at once, as batch times concurrency; each counts "
     "once for every 100 of k",
     .lo = 1, .hi = HT_MAX_IN_FLIGHT},
    {"log-format", "text|json", HT_OPTION_CHOICE, AT(log_format), "text",
     .help = "Form of the operator's log lines"},
};

static const ht_option annotating[] = {
    {"name", "NAME", HT_OPTION_TEXT, AT(name),
     .help = "Tells apart several requests on one collection"},
    {"remove", NULL, HT_OPTION_SWITCH, AT(remove), .help = "Withdraw the request"},
};

const ht_option_group ht_operator_group = {"Operator", operating, HT_COUNT(operating), false,
                                           "operator"};
const ht_option_group ht_annotate_group = {"Request", annotating, HT_COUNT(annotating), false,
                                           "annotate"};

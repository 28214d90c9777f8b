/* Measuring the index in service: all of an audit, and the first part of tuning. */
#ifndef HT_AUDIT_AUDIT_H
#define HT_AUDIT_AUDIT_H

#include "audit/neighbour_cache.h"
#include "search/assess.h"
#include "source/estimate.h"
#include "source/row_survey.h"

/* What an audit needs besides the run. It must outlive the audit. */
typedef struct {
    const ht_server_options *servers;
    ht_neighbour_cache cache;
    /* The last tuning job's answer, whose ef is measured too once that index is in service. */
    ht_graph_params recommended;
    int recommended_ef;
} ht_audit_setup;

/* Starts as {0}, and must not move. */
typedef struct {
    const ht_audit_setup *setup;
    ht_source source;
    ht_queries queries;
    ht_query_set query_set; /* of the queries that the index in service may be probed with */
    ht_estimate estimate;
    double *hardness; /* of the query set's queries, as in ht_assess_plan */
    ht_row_survey survey;
    ht_live_engine live;
    ht_request_counts requests;
    ht_assessment found;
    ht_range searched;    /* the values of ef that `found` chose among */
    int least_ef;         /* below which none is advised, as the evidence is weak; or 0 */
    bool written;         /* rows came, went or changed meanwhile */
    const char *replaced; /* "collection" or "index", if another took its place meanwhile */
    bool reused;          /* the neighbours are those of an earlier audit */
    bool data_changed;    /* since the watch's ef was measured */
} ht_audit;

/* Opens the source and loads any real queries: every fault of the input shows here. */
ht_code ht_audit_open(ht_run *run, const ht_audit_setup *setup, ht_audit *audit, ht_error *err);
/* Makes queries if there are none, reads the rows and probes the index.
 * `corpus` may be NULL; otherwise it gets the rows, less up to `held_out` of them. */
ht_code ht_audit_measure(ht_run *run, ht_audit *audit, size_t held_out, ht_corpus *corpus,
                         ht_error *err);
/* Both, and again if the collection or its index was replaced meanwhile. */
ht_code ht_audit_run(ht_run *run, const ht_audit_setup *setup, ht_audit *audit, ht_error *err);
void ht_audit_close(ht_audit *audit);

/* Whether so many rows are served without the index that its recall cannot be told. */
bool ht_audit_awaits_index(const ht_audit *audit);
/* Why recall levels off, as a clause, if the rows show a cause; else NULL. */
const char *ht_audit_plateau_cause(const ht_audit *audit);

double ht_audit_index_bytes(const ht_audit *audit); /* by formula; NAN without a graph */
double ht_audit_bytes_of(const ht_audit *audit, const ht_index_spec *index); /* on the same rows */
ht_arm ht_audit_arm(ht_audit *audit, int ef);

#endif

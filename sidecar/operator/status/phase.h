/* The state machine of one request. P.state follows from the phase. */
#ifndef HT_OPERATOR_STATUS_PHASE_H
#define HT_OPERATOR_STATUS_PHASE_H

#include "common/text.h"

typedef enum { HT_PENDING, HT_TUNING, HT_READY, HT_INFEASIBLE, HT_FAILED, HT_STATES } ht_state;
const char *ht_state_name(ht_state state); /* the value of P.state */

typedef enum { HT_NO_JOB, HT_TUNING_JOB, HT_AUDIT_JOB } ht_job_kind;

typedef enum {
    HT_PHASE_PENDING,
    HT_PHASE_TUNING,
    HT_PHASE_READY,
    HT_PHASE_READY_AUDITING,
    HT_PHASE_INFEASIBLE,
    HT_PHASE_INFEASIBLE_AUDITING,
    HT_PHASE_FAILED,
    HT_PHASE_FAILED_AUDITING,
    HT_PHASE_RETRYING, /* shows the last failure until the job gets further */
    HT_PHASE_INVALID,
    HT_PHASES
} ht_phase;

typedef struct {
    const char *name; /* stored in P.json */
    ht_state state;
    ht_job_kind job; /* the job that runs in this phase */
} ht_phase_row;
extern const ht_phase_row ht_phases[HT_PHASES];

typedef enum {
    HT_ON_VALID_REQUEST,
    HT_ON_INVALID_REQUEST,
    HT_ON_TUNING_STARTED,
    HT_ON_FIRST_AUDIT,
    HT_ON_TARGET_MET,
    HT_ON_TARGET_MISSED,
    HT_ON_TUNING_FAILED,
    HT_ON_AUDIT_STARTED,
    HT_ON_JOB_STOPPED,
    HT_ON_RETUNE,
    HT_TRIGGERS
} ht_trigger;

/* `phase` itself if the table has no such transition. */
ht_phase ht_phase_after(ht_phase phase, ht_trigger trigger);
/* Adds the table as a Markdown block that holds a Mermaid diagram. */
void ht_phase_diagram(ht_text *out);

#endif

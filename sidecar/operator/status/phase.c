#include "operator/status/phase.h"

#include "common/memory.h"

#define ANY_PHASE HT_PHASES

const char *ht_state_name(ht_state state) {
    static const char *const names[] = {"Pending", "Tuning", "Ready", "Infeasible", "Failed"};
    return names[state];
}

const ht_phase_row ht_phases[HT_PHASES] = {
    [HT_PHASE_PENDING] = {"Pending", HT_PENDING, HT_NO_JOB},
    [HT_PHASE_TUNING] = {"Tuning", HT_TUNING, HT_TUNING_JOB},
    [HT_PHASE_READY] = {"Ready", HT_READY, HT_NO_JOB},
    [HT_PHASE_READY_AUDITING] = {"ReadyAuditing", HT_READY, HT_AUDIT_JOB},
    [HT_PHASE_INFEASIBLE] = {"Infeasible", HT_INFEASIBLE, HT_NO_JOB},
    [HT_PHASE_INFEASIBLE_AUDITING] = {"InfeasibleAuditing", HT_INFEASIBLE, HT_AUDIT_JOB},
    [HT_PHASE_FAILED] = {"Failed", HT_FAILED, HT_NO_JOB},
    [HT_PHASE_FAILED_AUDITING] = {"FailedAuditing", HT_FAILED, HT_AUDIT_JOB},
    [HT_PHASE_RETRYING] = {"Retrying", HT_FAILED, HT_TUNING_JOB},
    [HT_PHASE_INVALID] = {"Invalid", HT_FAILED, HT_NO_JOB},
};

static const char *const trigger_names[HT_TRIGGERS] = {
    [HT_ON_VALID_REQUEST] = "new request",    [HT_ON_INVALID_REQUEST] = "refused request",
    [HT_ON_TUNING_STARTED] = "tuning starts", [HT_ON_FIRST_AUDIT] = "first audit ends",
    [HT_ON_TARGET_MET] = "target met",        [HT_ON_TARGET_MISSED] = "target missed",
    [HT_ON_TUNING_FAILED] = "tuning fails",   [HT_ON_AUDIT_STARTED] = "audit starts",
    [HT_ON_JOB_STOPPED] = "job stops",        [HT_ON_RETUNE] = "retune needed",
};

static const struct {
    ht_phase from;
    ht_trigger trigger;
    ht_phase to;
} transitions[] = {
    {ANY_PHASE, HT_ON_VALID_REQUEST, HT_PHASE_PENDING},
    {ANY_PHASE, HT_ON_INVALID_REQUEST, HT_PHASE_INVALID},

    {HT_PHASE_PENDING, HT_ON_TUNING_STARTED, HT_PHASE_TUNING},
    /* Without a job, when a request is changed back to the one that the stored result answers. */
    {HT_PHASE_PENDING, HT_ON_TARGET_MET, HT_PHASE_READY},
    {HT_PHASE_PENDING, HT_ON_TARGET_MISSED, HT_PHASE_INFEASIBLE},

    {HT_PHASE_TUNING, HT_ON_TARGET_MET, HT_PHASE_READY},
    {HT_PHASE_TUNING, HT_ON_TARGET_MISSED, HT_PHASE_INFEASIBLE},
    {HT_PHASE_TUNING, HT_ON_TUNING_FAILED, HT_PHASE_FAILED},
    {HT_PHASE_TUNING, HT_ON_JOB_STOPPED, HT_PHASE_PENDING},

    {HT_PHASE_READY, HT_ON_AUDIT_STARTED, HT_PHASE_READY_AUDITING},
    {HT_PHASE_READY_AUDITING, HT_ON_JOB_STOPPED, HT_PHASE_READY},
    {HT_PHASE_READY, HT_ON_RETUNE, HT_PHASE_PENDING},

    {HT_PHASE_INFEASIBLE, HT_ON_AUDIT_STARTED, HT_PHASE_INFEASIBLE_AUDITING},
    {HT_PHASE_INFEASIBLE_AUDITING, HT_ON_JOB_STOPPED, HT_PHASE_INFEASIBLE},
    {HT_PHASE_INFEASIBLE, HT_ON_RETUNE, HT_PHASE_PENDING},

    {HT_PHASE_FAILED, HT_ON_AUDIT_STARTED, HT_PHASE_FAILED_AUDITING},
    {HT_PHASE_FAILED_AUDITING, HT_ON_JOB_STOPPED, HT_PHASE_FAILED},
    {HT_PHASE_FAILED, HT_ON_TUNING_STARTED, HT_PHASE_RETRYING},

    {HT_PHASE_RETRYING, HT_ON_FIRST_AUDIT, HT_PHASE_TUNING},
    {HT_PHASE_RETRYING, HT_ON_TARGET_MET, HT_PHASE_READY},
    {HT_PHASE_RETRYING, HT_ON_TARGET_MISSED, HT_PHASE_INFEASIBLE},
    {HT_PHASE_RETRYING, HT_ON_TUNING_FAILED, HT_PHASE_FAILED},
    {HT_PHASE_RETRYING, HT_ON_JOB_STOPPED, HT_PHASE_FAILED},
};

ht_phase ht_phase_after(ht_phase phase, ht_trigger trigger) {
    for (size_t i = 0; i < HT_COUNT(transitions); i++)
        if (transitions[i].trigger == trigger &&
            (transitions[i].from == phase || transitions[i].from == ANY_PHASE))
            return transitions[i].to;
    return phase;
}

void ht_phase_diagram(ht_text *out) {
    ht_text_add(out, "\n```mermaid\nstateDiagram-v2\n");
    for (size_t i = 0; i < HT_COUNT(transitions); i++) {
        ht_phase from = transitions[i].from;
        ht_text_add(out, "    %s --> %s: %s\n", from == ANY_PHASE ? "[*]" : ht_phases[from].name,
                    ht_phases[transitions[i].to].name, trigger_names[transitions[i].trigger]);
    }
    ht_text_add(out, "```\n\n");
}

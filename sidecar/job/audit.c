#include <string.h>

#include "audit/time_shares.h"
#include "job/job.h"
#include "job/lifecycle.h"
#include "job/result.h"

ht_code ht_job_audit(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                     ht_error *err) {
    ht_job job;
    ht_audit audit = {0};
    ht_code code = ht_job_begin(&job, "audit", options, hooks, err);
    if (code == HT_OK)
        code = ht_audit_run(&job.run, &job.audit_setup, &audit, err);
    if (code == HT_OK && !audit.found.reachable && !strstr(audit.found.broken, "recall"))
        code = ht_time_shares_explain(&job.run, &audit, 0, err);
    *result = code == HT_OK ? ht_result_of_audit(&job.run, &audit) : NULL;
    ht_audit_close(&audit);
    ht_job_end(&job, *result, err);
    return code;
}

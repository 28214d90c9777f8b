#include "audit/sample_size.h"

#include <math.h>
#include <string.h>

#include "common/memory.h"
#include "search/evaluator.h"

void ht_warn_of_few_queries(ht_run *run, size_t queries) {
    const ht_target *target = run->target;
    const struct {
        const char *option;
        double floor, share;
    } floors[] = {{"min-recall", target->min_recall, 1},
                  {"min-hard-recall", target->min_hard_recall, HT_HARD_SHARE}};
    for (size_t i = 0; i < HT_COUNT(floors); i++) {
        double needed = ht_bound_queries_needed(floors[i].floor, target->confidence);
        if (floors[i].floor > 0 && isfinite(needed) &&
            ceil((double)queries * floors[i].share) < needed)
            ht_notice(&run->notices, "too-few-queries",
                      "%zu queries cannot vouch for a %s of %g, even if they miss nothing. "
                      "That takes at least %.0f, and twice as many to tune.",
                      queries, floors[i].option, floors[i].floor, needed / floors[i].share);
    }
}

void ht_warn_of_few_requests(ht_run *run, const ht_point *point) {
    if (!point->too_few_requests)
        return;
    ht_notice(&run->notices, "too-few-requests",
              "There was time for only %zu requests at ef %d, too few to bound the latency with "
              "%g%% confidence. The limit was held against the slowest of them, and the true "
              "percentile may be longer. Raise timing%s.",
              point->requests, point->ef, 100 * run->target->confidence,
              strcmp(run->command, "audit") == 0 ? "" : " and budget");
}

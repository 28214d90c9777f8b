/* Runs the search on any engine, telling the job's hooks how it goes. */
#ifndef HT_JOB_SEARCHING_H
#define HT_JOB_SEARCHING_H

#include "job/result.h"

/* `reserve_s` of the budget is kept for what follows. Adds the search's cost to the run's. */
ht_code ht_run_search(ht_run *run, ht_testbed *testbed, double reserve_s, ht_tuning *tuning,
                      ht_error *err);

#endif

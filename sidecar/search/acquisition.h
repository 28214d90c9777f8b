/* The guided strategy's acquisition function: a knowledge gradient, less a price for time.
 *
 * A trial moves the predicted score of every index x by Z cov(x, trial) / sd(trial), where Z is
 * standard normal. After it, the search can keep the incumbent, take the new index, or pay for one
 * more build of a rival. With t the trial's time, T the time spent so far, and p the chance that
 * its build is within the limits:
 *
 *     value = incumbent + p (E[the best of those utilities] - incumbent) - price(t)
 *     price = PRICE_OF_TIME log(1 + t / T)
 *
 * Let D be the best value that the predicted means alone promise. The next build maximises
 * (value - D) / t^COST_EXPONENT, so cheap informative builds precede an expensive likely winner.
 * The search ends when no value exceeds the incumbent's utility. */
#ifndef HT_SEARCH_ACQUISITION_H
#define HT_SEARCH_ACQUISITION_H

#include "search/surrogate.h"

/* The next build, of those whose trial would take under `left_s`; M is 0 if none is worth its
 * time. `incumbent` must have been probed. */
ht_graph_params ht_acquisition_next(const ht_surrogate *surrogate, const ht_trial_record *incumbent,
                                    double left_s);

#endif

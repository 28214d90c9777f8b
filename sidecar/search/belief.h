/* What the guided strategy makes of the trials so far. A score is the objective at the fractional
 * ef that meets the limits exactly, in units of log QPS. A worth is a score less the loss that
 * comes of ef being a whole number within its range. */
#ifndef HT_SEARCH_BELIEF_H
#define HT_SEARCH_BELIEF_H

#include "search/model.h"
#include "search/session.h"

typedef struct {
    const ht_session *session;
    ht_model score;
    ht_model ef, trial_s, build_s, bytes; /* logarithms */
    double noise;                         /* of a trial's score */
    double edge_doubt; /* the share by which an ef at the limit on speed may yet move */
    double spent_s;
} ht_belief;

void ht_belief_form(ht_belief *belief, const ht_session *session);

double ht_belief_loss(const ht_belief *belief, double exact_ef);
/* Of a trial that was probed. Between equals it favours the smaller and quicker to build. */
double ht_belief_worth(const ht_belief *belief, const ht_trial_record *record);
double ht_belief_bulk(const ht_belief *belief,
                      ht_graph_params params); /* what that favour takes off */
/* How little a score so far below the best says about the peak, as a standard deviation. */
double ht_belief_doubt(double below_best);
/* The chance that a build stays within the limits on its time and size. */
double ht_belief_fits(const ht_belief *belief, ht_graph_params params);

#endif

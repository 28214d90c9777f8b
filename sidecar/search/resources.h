/* CHAT's online models of build time and index size. */
#ifndef HT_SEARCH_RESOURCES_H
#define HT_SEARCH_RESOURCES_H

#include "search/session.h"

/* Least-squares predictions from every build so far, each raised by the largest share by which its
 * model fell short of one of them. A figure is 0 while too little is known. */
ht_build ht_resources_predict(const ht_session *session, ht_graph_params params);

#endif

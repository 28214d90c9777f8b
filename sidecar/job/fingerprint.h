/* The hashes by which the history knows that two runs belong together. They are stored, so a
 * change to what goes into one parts new runs from old ones. */
#ifndef HT_JOB_FINGERPRINT_H
#define HT_JOB_FINGERPRINT_H

#include "options/options.h"
#include "testbed/testbed.h"

typedef struct {
    char text[17];
} ht_fingerprint;

/* The server, database, collection and field as the user names them, or the data file. */
ht_fingerprint ht_fingerprint_subject(const ht_options *options);
/* The options that decide what a trial measures and how it is judged. */
ht_fingerprint ht_fingerprint_question(const ht_options *options);
/* What may move while those stay: the rows, their layout, the index, the real queries, and the
 * software that builds the trials. */
ht_fingerprint ht_fingerprint_data(const ht_options *options, const ht_testbed *testbed);

#endif

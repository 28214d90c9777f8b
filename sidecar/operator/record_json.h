/* A record as the value of P.json, from which a new leader reads it back. */
#ifndef HT_OPERATOR_RECORD_JSON_H
#define HT_OPERATOR_RECORD_JSON_H

#include "operator/record.h"

/* `truncated` leaves the result out, and says so. The caller frees the text. */
char *ht_record_print(const ht_record *record, bool truncated);

/* Adds a record for each P.json among a ConfigMap's `data` that an operator wrote. */
void ht_records_read(ht_records *records, const cJSON *data);

#endif

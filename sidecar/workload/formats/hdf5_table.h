/* The two-dimensional datasets of an HDF5 file, read from that file alone. */
#ifndef HT_WORKLOAD_FORMATS_HDF5_TABLE_H
#define HT_WORKLOAD_FORMATS_HDF5_TABLE_H

#include <hdf5.h>

#include "workload/formats/format.h"

/* Starts as {0}. */
typedef struct {
    hid_t dataset;
    size_t rows, columns;
} ht_hdf5_table;

/* Close the table after a failure too. */
ht_code ht_hdf5_table_open(hid_t file, const char *name, ht_hdf5_table *table, ht_error *err);
/* The first `columns` of `rows` rows from `first` on, converted to `type`. */
ht_code ht_hdf5_table_read(const ht_hdf5_table *table, size_t first, size_t rows, size_t columns,
                           hid_t type, void *out, ht_error *err);
void ht_hdf5_table_close(ht_hdf5_table *table);

/* Compares `metric` with the file's `distance` attribute and the order of its `neighbors`. */
ht_code ht_hdf5_check_metric(hid_t file, const ht_hdf5_table *train, ht_metric metric,
                             ht_error *err);

#endif

/* Reads vectors from a file, a block at a time. The format is told from its content and name.
 * Every fault is HT_EINPUT and names the file, and the row where there is one. */
#ifndef HT_WORKLOAD_VECTOR_FILE_H
#define HT_WORKLOAD_VECTOR_FILE_H

#include "common/error.h"
#include "workload/formats/format.h"
#include "workload/vectors.h"

typedef struct ht_vector_file ht_vector_file;

/* A file without any vector is refused here. */
ht_code ht_vector_file_open(const char *path, ht_file_role role, ht_vector_file **out,
                            ht_error *err);
size_t ht_vector_file_dim(const ht_vector_file *file);
/* Fills `rows` with up to `max_rows` finite vectors. *count is 0 only at the end. */
ht_code ht_vector_file_read(ht_vector_file *file, float *rows, size_t max_rows, size_t *count,
                            ht_error *err);
void ht_vector_file_close(ht_vector_file *file); /* accepts NULL */

/* Refuses a file that was made for another metric, and names that one. Only HDF5 files tell. */
ht_code ht_vector_file_check_metric(const char *path, ht_metric metric, ht_error *err);

/* All the rows in their order, or a seeded uniform sample of `max_rows` if there are more. */
ht_code ht_vector_file_sample(const char *path, ht_file_role role, size_t max_rows,
                              unsigned long long seed, ht_vectors *out, ht_error *err);

#endif

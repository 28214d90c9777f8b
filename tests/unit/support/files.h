/* Files of vectors for a test to write and read. */
#ifndef HT_TEST_FILES_H
#define HT_TEST_FILES_H

#include "check.h"
#include "workload/vector_file.h"

/* A group's set-up and tear-down. The second fails if a file is left. */
int enter_new_folder(void **state);
int remove_folder(void **state);

void save(const char *name, const void *content, size_t bytes);

/* Both remove the file. */
void check_file_reads(const char *name, ht_file_role role, size_t count, size_t dim,
                      const float *want);
void check_file_refused(const char *name, const char *cause);

#endif

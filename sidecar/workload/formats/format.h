/* What a format of vector files provides. To add one, define it in a file of this folder, declare
 * it here and have detect.c choose it. vector_file.c names the file in errors and refuses NaNs. */
#ifndef HT_WORKLOAD_FORMATS_FORMAT_H
#define HT_WORKLOAD_FORMATS_FORMAT_H

#include <stdint.h>

#include "common/error.h"
#include "workload/vectors.h"

#define HT_HINT_DAMAGED "copy or export the file again"
#define HT_HINT_RAGGED "give every vector the same dimension"
#define HT_MAX_FILE_BYTES ((uint64_t)1 << 40)

/* Which vectors to take from a file that holds both kinds. */
typedef enum { HT_FILE_DATA, HT_FILE_QUERIES } ht_file_role;

/* An open regular file that is not empty. */
typedef struct {
    const char *path;
    ht_file_role role;
    int descriptor;
    uint64_t bytes;
    size_t dim;  /* set by the format's `open` */
    void *state; /* the format's own */
} ht_input;

typedef struct {
    /* Whether the file's size and headers are this format's. NULL if it is told otherwise. */
    bool (*fits)(const ht_input *input);
    ht_code (*open)(ht_input *input, ht_error *err);
    /* Reads on from row `first`, where the last call ended. *count is 0 only at the end. */
    ht_code (*read)(ht_input *input, size_t first, float *rows, size_t max_rows, size_t *count,
                    ht_error *err);
    void (*close)(void *state); /* called after a failed `open` too; accepts NULL */
    ht_code (*check_metric)(const ht_input *input, ht_metric metric, ht_error *err); /* or NULL */
} ht_vector_format;

extern const ht_vector_format ht_format_npy, ht_format_fvecs, ht_format_bvecs, ht_format_fbin,
    ht_format_u8bin, ht_format_i8bin, ht_format_hdf5, ht_format_json, ht_format_csv;

/* By content where that is safe, or else by name. Leaves *out alone on failure. */
ht_code ht_format_detect(const ht_input *input, const ht_vector_format **out, ht_error *err);

/* Reads exactly `bytes`, or fails. */
ht_code ht_input_read(const ht_input *input, uint64_t offset, void *out, size_t bytes,
                      ht_error *err);
/* Refuses a dimension that no index can have. */
ht_code ht_input_set_dim(ht_input *input, int64_t dim, ht_error *err);

/* How one number is stored. */
typedef struct {
    char kind; /* as numpy has it: 'f'loat, 'i'nteger, 'u'nsigned or 'b'oolean */
    size_t bytes;
    bool big_endian;
} ht_number_type;

bool ht_number_type_known(ht_number_type type);
/* Writes every `stride`-th float of `out`. What float32 cannot hold becomes infinite. */
void ht_numbers_decode(ht_number_type type, const void *stored, size_t count, float *out,
                       size_t stride);

#endif

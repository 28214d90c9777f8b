/* HDF5 as ann-benchmarks writes it: the rows in `train`, the queries in `test`. */
#include <stdlib.h>

#include "common/memory.h"
#include "workload/formats/hdf5_table.h"

#define MAX_CHUNK_BYTES (64 * HT_MIB)
#define CACHE_SLOTS 10007
#define HINT_REWRITE "save the vectors as .npy, or as a plain dataset in the file itself"

typedef struct {
    hid_t file;
    ht_hdf5_table table;
} hdf5_file;

static ht_code check_storage(hid_t dataset, hid_t creation, size_t number_bytes, ht_error *err) {
    H5D_layout_t layout = H5Pget_layout(creation);
    if (layout == H5D_VIRTUAL || H5Pget_external_count(creation) != 0)
        return ht_fail(err, HT_EINPUT, HINT_REWRITE,
                       "its numbers lie in other files, which are not followed");
    hsize_t chunk[2] = {0};
    if (layout == H5D_CHUNKED &&
        (H5Pget_chunk(creation, 2, chunk) != 2 ||
         (double)chunk[0] * (double)chunk[1] * (double)number_bytes > MAX_CHUNK_BYTES))
        return ht_fail(err, HT_EINPUT, HINT_REWRITE,
                       "its chunks are over the limit of 64 MiB, or not two-dimensional");
    for (int i = 0; i < H5Pget_nfilters(creation); i++) {
        H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, 0, NULL, NULL);
        if (H5Zfilter_avail(filter) <= 0)
            return ht_fail(err, HT_EINPUT, "write it with gzip compression, or none",
                           "its filter %d needs a plug-in, and none is loaded", filter);
    }
    if (H5Dget_storage_size(dataset) == 0)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "it holds no vectors");
    return HT_OK;
}

static ht_code measure(ht_hdf5_table *table, ht_error *err) {
    hid_t space = H5Dget_space(table->dataset);
    hsize_t shape[H5S_MAX_RANK] = {0};
    int axes = H5Sget_simple_extent_dims(space, shape, NULL);
    H5Sclose(space);
    if (axes != 2)
        return ht_fail(err, HT_EINPUT, "reshape it to (vectors, dimensions)",
                       "it has %d axes, not 2", axes);
    if ((double)shape[0] * (double)shape[1] * sizeof(float) > (double)HT_MAX_FILE_BYTES)
        return ht_fail(err, HT_EINPUT, "give a random sample of its rows",
                       "as float32 it is over the limit of 1 TiB");
    table->rows = (size_t)shape[0];
    table->columns = (size_t)shape[1];
    return HT_OK;
}

ht_code ht_hdf5_table_open(hid_t file, const char *name, ht_hdf5_table *table, ht_error *err) {
    H5L_info_t link;
    if (H5Lget_info(file, name, &link, H5P_DEFAULT) < 0)
        return ht_fail(err, HT_EINPUT, "keep the rows in 'train' and the queries in 'test'",
                       "it has no dataset '%s'", name);
    if (link.type != H5L_TYPE_HARD)
        return ht_fail(err, HT_EINPUT, HINT_REWRITE, "'%s' is a link, which is not followed", name);
    table->dataset = H5Dopen2(file, name, H5P_DEFAULT);
    if (table->dataset < 0)
        return ht_fail(err, HT_EINPUT, HINT_REWRITE, "'%s' is damaged, or not a dataset", name);
    hid_t type = H5Dget_type(table->dataset), creation = H5Dget_create_plist(table->dataset);
    H5T_class_t kind = H5Tget_class(type);
    /* Storage comes before shape: asking a virtual dataset for its shape opens its sources. */
    ht_code code;
    if ((kind == H5T_FLOAT || kind == H5T_INTEGER) && H5Tget_size(type) <= sizeof(long double))
        code = check_storage(table->dataset, creation, H5Tget_size(type), err);
    else
        code = ht_fail(err, HT_EINPUT, HINT_REWRITE, "it holds neither floats nor integers");
    H5Tclose(type);
    H5Pclose(creation);
    if (code == HT_OK)
        code = measure(table, err);
    return code == HT_OK ? HT_OK : ht_wrap(err, "dataset '%s'", name);
}

ht_code ht_hdf5_table_read(const ht_hdf5_table *table, size_t first, size_t rows, size_t columns,
                           hid_t type, void *out, ht_error *err) {
    hsize_t start[2] = {first, 0}, shape[2] = {rows, columns};
    hid_t stored = H5Dget_space(table->dataset), memory = H5Screate_simple(2, shape, NULL);
    bool read = H5Sselect_hyperslab(stored, H5S_SELECT_SET, start, NULL, shape, NULL) >= 0 &&
                H5Dread(table->dataset, type, memory, stored, H5P_DEFAULT, out) >= 0;
    H5Sclose(memory);
    H5Sclose(stored);
    if (!read)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "rows %zu to %zu are damaged", first,
                       first + rows - 1);
    return HT_OK;
}

void ht_hdf5_table_close(ht_hdf5_table *table) {
    if (table->dataset > 0)
        H5Dclose(table->dataset);
}

static ht_code hdf5_open(ht_input *input, ht_error *err) {
    hdf5_file *hdf5 = input->state = ht_alloc(1, sizeof *hdf5);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    H5PLset_loading_state(0);
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(access, true, true); /* network file systems may have no locks */
    H5Pset_cache(access, 0, CACHE_SLOTS, MAX_CHUNK_BYTES, 1);
    hdf5->file = H5Fopen(input->path, H5F_ACC_RDONLY, access);
    H5Pclose(access);
    if (hdf5->file < 0)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED,
                       "it does not open as HDF5: it is truncated, damaged or still being written");
    HT_TRY(ht_hdf5_table_open(hdf5->file, input->role == HT_FILE_DATA ? "train" : "test",
                              &hdf5->table, err));
    if (hdf5->table.rows == 0)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "it holds no vectors");
    return ht_input_set_dim(input, (int64_t)hdf5->table.columns, err);
}

static ht_code hdf5_read(ht_input *input, size_t first, float *rows, size_t max_rows, size_t *count,
                         ht_error *err) {
    const hdf5_file *hdf5 = input->state;
    *count = HT_MIN(max_rows, hdf5->table.rows - first);
    return *count ? ht_hdf5_table_read(&hdf5->table, first, *count, input->dim, H5T_NATIVE_FLOAT,
                                       rows, err)
                  : HT_OK;
}

static ht_code hdf5_check_metric(const ht_input *input, ht_metric metric, ht_error *err) {
    const hdf5_file *hdf5 = input->state;
    return ht_hdf5_check_metric(hdf5->file, &hdf5->table, metric, err);
}

static void hdf5_close(void *state) {
    hdf5_file *hdf5 = state;
    if (!hdf5)
        return;
    ht_hdf5_table_close(&hdf5->table);
    if (hdf5->file > 0)
        H5Fclose(hdf5->file);
    free(hdf5);
}

const ht_vector_format ht_format_hdf5 = {
    .open = hdf5_open, .read = hdf5_read, .close = hdf5_close, .check_metric = hdf5_check_metric};

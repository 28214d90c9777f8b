/* Which metric an ann-benchmarks file was made for. */
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "common/memory.h"
#include "common/text.h"
#include "workload/formats/hdf5_table.h"

#define CHECKED_QUERIES 8
#define CHECKED_NEIGHBOURS 16
#define METRICS (HT_COSINE + 1)
/* The file's order came from float32 arithmetic, whose error grows with the vectors' lengths. */
#define TOLERANCE 1e-5

/* Leaves `out` empty if there is no such string. */
static void read_distance(hid_t file, char *out, size_t size) {
    hid_t attribute = H5Aopen(file, "distance", H5P_DEFAULT);
    if (attribute < 0)
        return;
    hid_t type = H5Aget_type(attribute), space = H5Aget_space(attribute);
    char *text = NULL;
    if (H5Tget_class(type) == H5T_STRING && H5Sget_simple_extent_npoints(space) == 1) {
        if (H5Tis_variable_str(type) > 0) {
            if (H5Aread(attribute, type, &text) >= 0 && text)
                ht_text_copy(out, size, text);
        } else if (H5Tget_size(type) < size) {
            H5Aread(attribute, type, out);
        }
    }
    H5free_memory(text);
    H5Sclose(space);
    H5Tclose(type);
    H5Aclose(attribute);
}

static bool parse_distance(const char *name, ht_metric *out) {
    static const struct {
        const char *name;
        ht_metric metric;
    } aliases[] = {{"euclidean", HT_L2}, {"angular", HT_COSINE}, {"dot", HT_IP}};
    for (size_t i = 0; i < HT_COUNT(aliases); i++)
        if (strcasecmp(name, aliases[i].name) == 0) {
            *out = aliases[i].metric;
            return true;
        }
    return ht_metric_parse(name, out);
}

/* `farthest` holds, for each metric, the greatest distance of the neighbours before this one. */
static void check_order(const float *query, const float *row, size_t dim, double *farthest,
                        bool *broken) {
    double dot = 0, query_square = 0, row_square = 0;
    for (size_t i = 0; i < dim; i++) {
        dot += (double)query[i] * row[i];
        query_square += (double)query[i] * query[i];
        row_square += (double)row[i] * row[i];
    }
    double lengths = sqrt(query_square * row_square), squares = query_square + row_square;
    double distance[METRICS] = {[HT_L2] = squares - 2 * dot,
                                [HT_IP] = -dot,
                                [HT_COSINE] = lengths > 0 ? -dot / lengths : NAN};
    double scale[METRICS] = {[HT_L2] = squares, [HT_IP] = lengths, [HT_COSINE] = 1};
    for (int metric = 0; metric < METRICS; metric++) {
        broken[metric] |= distance[metric] < farthest[metric] - TOLERANCE * scale[metric];
        farthest[metric] = fmax(farthest[metric], distance[metric]);
    }
}

static ht_code check_query(const ht_hdf5_table *train, const ht_hdf5_table *test,
                           const ht_hdf5_table *neighbours, size_t query, bool *broken,
                           ht_error *err) {
    size_t dim = train->columns, count = HT_MIN(neighbours->columns, CHECKED_NEIGHBOURS);
    int64_t ids[CHECKED_NEIGHBOURS] = {0};
    HT_TRY(ht_hdf5_table_read(neighbours, query, 1, count, H5T_NATIVE_INT64, ids, err));
    double farthest[METRICS] = {-INFINITY, -INFINITY, -INFINITY};
    float *vectors = ht_alloc(2 * dim, sizeof *vectors);
    ht_code code = ht_hdf5_table_read(test, query, 1, dim, H5T_NATIVE_FLOAT, vectors, err);
    for (size_t i = 0; code == HT_OK && i < count; i++) {
        if ((uint64_t)ids[i] >= train->rows)
            continue; /* padding, or `train` was cut short */
        code =
            ht_hdf5_table_read(train, (size_t)ids[i], 1, dim, H5T_NATIVE_FLOAT, vectors + dim, err);
        check_order(vectors, vectors + dim, dim, farthest, broken);
    }
    free(vectors);
    return code;
}

/* Marks the metrics under which the neighbours are out of order; none if the file has none. */
static ht_code check_neighbours(hid_t file, const ht_hdf5_table *train, bool *broken,
                                ht_error *err) {
    ht_hdf5_table test = {0}, neighbours = {0};
    ht_error absent;
    ht_code code = HT_OK;
    if (ht_hdf5_table_open(file, "test", &test, &absent) == HT_OK &&
        ht_hdf5_table_open(file, "neighbors", &neighbours, &absent) == HT_OK &&
        test.columns == train->columns) {
        size_t queries = HT_MIN(HT_MIN(test.rows, neighbours.rows), CHECKED_QUERIES);
        for (size_t query = 0; code == HT_OK && query < queries; query++)
            code = check_query(train, &test, &neighbours, query, broken, err);
    }
    ht_hdf5_table_close(&test);
    ht_hdf5_table_close(&neighbours);
    return code;
}

static ht_code refuse(const char *evidence, ht_metric fitting, ht_metric given, ht_error *err) {
    ht_error_set(err, HT_EINPUT, "save its 'train' as .npy to tune it under another metric",
                 "%s %s, not %s", evidence, ht_metric_name(fitting), ht_metric_name(given));
    if (fitting < METRICS)
        ht_hint(err, "use --metric %s, or save its 'train' as .npy to keep %s",
                ht_metric_name(fitting), ht_metric_name(given));
    return HT_EINPUT;
}

ht_code ht_hdf5_check_metric(hid_t file, const ht_hdf5_table *train, ht_metric metric,
                             ht_error *err) {
    char distance[64] = "";
    ht_metric stated;
    read_distance(file, distance, sizeof distance);
    if (parse_distance(ht_text_trim(distance), &stated) && stated != metric)
        return refuse("its 'distance' attribute means", stated, metric, err);
    bool broken[METRICS] = {false};
    HT_TRY(check_neighbours(file, train, broken, err));
    for (int other = 0; metric < METRICS && broken[metric] && other < METRICS; other++)
        if (!broken[other])
            return refuse("its 'neighbors' fit", (ht_metric)other, metric, err);
    return HT_OK;
}

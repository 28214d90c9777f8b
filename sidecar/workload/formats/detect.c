/* Tells a file's format, and says what to do with a kind of file that is not read. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"
#include "workload/formats/characters.h"

#define HINT_PARQUET                                                                               \
    "convert it, with your file and column: python -c \"import numpy, pandas; "                    \
    "numpy.save('vectors.npy', numpy.stack(pandas.read_parquet('FILE')['COLUMN']))\""
#define HINT_EXCEL "save the sheet as CSV"
#define SNIFFED_CHARACTERS 512

static const struct {
    const char *magic, *kind, *hint;
} foreign[] = {
    {"PAR1", "a Parquet file", HINT_PARQUET},
    {"\x1F\x8B\x08", "compressed with gzip", "unpack it with gunzip, or tar -xf for a .tar.gz"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd", "unpack it with unzstd"},
    {"\xFD\x37zXZ", "compressed with xz", "unpack it with unxz"},
    {"BZh9", "compressed with bzip2", "unpack it with bunzip2"},
    {"PK\x03\x04", "a zip archive, as npz and Excel files are",
     "unzip it and give the file inside; from Excel, " HINT_EXCEL},
    {"\xD0\xCF\x11\xE0", "an Excel workbook or another Office file", HINT_EXCEL},
    {"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"},
};

static const struct {
    const char *extension;
    const ht_vector_format *format;
} names[] = {
    {".npy", &ht_format_npy},    {".fvecs", &ht_format_fvecs}, {".bvecs", &ht_format_bvecs},
    {".fbin", &ht_format_fbin},  {".u8bin", &ht_format_u8bin}, {".i8bin", &ht_format_i8bin},
    {".hdf5", &ht_format_hdf5},  {".h5", &ht_format_hdf5},     {".json", &ht_format_json},
    {".jsonl", &ht_format_json}, {".ndjson", &ht_format_json}, {".csv", &ht_format_csv},
    {".tsv", &ht_format_csv},    {".txt", &ht_format_csv},
};

static const ht_vector_format *by_name(const char *path) {
    const char *extension = strrchr(path, '.');
    for (size_t i = 0; extension && i < HT_COUNT(names); i++)
        if (strcasecmp(extension, names[i].extension) == 0)
            return names[i].format;
    return NULL;
}

/* NULL unless the file starts as text that could hold numbers. */
static const ht_vector_format *by_text(const ht_input *input, const ht_vector_format *named) {
    ht_characters *text = ht_characters_open(input);
    bool binary = false, digits = false;
    int opening[2] = {0}, c;
    for (size_t i = 0, seen = 0; i < SNIFFED_CHARACTERS && (c = ht_characters_next(text)) != EOF;
         i++) {
        binary |= c < ' ' && c != '\n' && c != '\t';
        digits |= c >= '0' && c <= '9';
        if (c > ' ' && seen < HT_COUNT(opening))
            opening[seen++] = c;
    }
    bool more = ht_characters_peek(text) != EOF;
    free(text);
    if (binary)
        return NULL;
    if (opening[0] == '[' || opening[0] == '{') {
        /* A flat list is also a table of one column, which may lack the commas that JSON needs. */
        bool nested = opening[1] == '[' || opening[1] == '{' || opening[1] == '"';
        return nested || named == &ht_format_json ? &ht_format_json : &ht_format_csv;
    }
    return digits || (more && !named) || named == &ht_format_csv ? &ht_format_csv : NULL;
}

/* ivecs and ibin are laid out as fvecs and fbin are. Read as floats, their ids are subnormal. */
static bool holds_ids(const ht_input *input) {
    float value;
    ht_error ignored;
    for (uint64_t offset = 8; offset < 64; offset += sizeof value) {
        if (ht_input_read(input, offset, &value, sizeof value, &ignored) != HT_OK)
            break;
        if (fpclassify(value) == FP_NORMAL)
            return false;
    }
    return true;
}

static ht_code by_layout(const ht_input *input, const ht_vector_format **out, ht_error *err) {
    const ht_vector_format *const layouts[] = {&ht_format_fvecs, &ht_format_bvecs, &ht_format_fbin,
                                               &ht_format_u8bin};
    for (size_t i = 0; i < HT_COUNT(layouts); i++) {
        if (!layouts[i]->fits(input))
            continue;
        if (*out)
            return ht_fail(err, HT_EINPUT, "name it .fvecs, .bvecs, .fbin, .u8bin or .i8bin",
                           "its layout fits more than one format");
        *out = layouts[i];
    }
    if (*out == &ht_format_u8bin)
        return ht_fail(err, HT_EINPUT, "name it .u8bin or .i8bin",
                       "it holds bytes, and only its name can tell whether they are signed");
    if (*out && *out != &ht_format_bvecs && holds_ids(input))
        return ht_fail(err, HT_EINPUT,
                       "give the file of vectors; if this is it, name it .fvecs or .fbin",
                       "it seems to hold neighbours' ids, as ivecs and ibin do, not vectors");
    return HT_OK;
}

ht_code ht_format_detect(const ht_input *input, const ht_vector_format **out, ht_error *err) {
    char start[32] = "";
    HT_TRY(ht_input_read(input, 0, start, (size_t)HT_MIN(sizeof start - 1, input->bytes), err));
    const ht_vector_format *named = by_name(input->path), *found = NULL;
    if (ht_text_starts_with(start, "\x93NUMPY"))
        found = &ht_format_npy;
    else if (ht_text_starts_with(start, "\x89HDF\r\n\x1A\n"))
        found = &ht_format_hdf5;
    else if (named && named->fits && named->fits(input))
        found = named;
    else
        HT_TRY(by_layout(input, &found, err));
    for (size_t i = 0; !found && i < HT_COUNT(foreign); i++)
        if (ht_text_starts_with(start, foreign[i].magic))
            return ht_fail(err, HT_EINPUT, foreign[i].hint, "it is %s", foreign[i].kind);
    if (!found)
        found = by_text(input, named);
    if (!found && !named)
        return ht_fail(err, HT_EINPUT,
                       "give one of .npy, .fvecs, .bvecs, .fbin, .u8bin, .i8bin, .hdf5, .json, "
                       ".jsonl, .csv or .tsv",
                       "neither its content nor its name shows a known format");
    *out = found ? found : named;
    return HT_OK;
}

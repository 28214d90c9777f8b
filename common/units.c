#include "common/units.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"

typedef struct {
    const char *name;
    double factor;
} unit;

/* strtod alone would also take hexadecimal, "nan" and "inf". */
static bool read_decimal(const char **at, double *out) {
    char *end;
    *out = strtod(*at, &end);
    size_t length = (size_t)(end - *at);
    bool valid = length > 0 && strspn(*at, "0123456789+-.eE") >= length && isfinite(*out);
    *at = end;
    return valid;
}

static bool read_quantity(const char **at, const unit *units, size_t count, double *out) {
    if (!read_decimal(at, out) || *out < 0)
        return false;
    *at += strspn(*at, " ");
    size_t length = 0;
    while (isalpha((unsigned char)(*at)[length]))
        length++;
    for (size_t i = 0; i < count; i++) {
        if (strlen(units[i].name) == length && strncasecmp(*at, units[i].name, length) == 0) {
            *at += length + strspn(*at + length, " ");
            *out *= units[i].factor;
            return isfinite(*out);
        }
    }
    return false;
}

ht_code ht_parse_number(const char *text, double *out, ht_error *err) {
    const char *at = text;
    if (!read_decimal(&at, out) || *at)
        return ht_fail(err, HT_EINPUT, "write a plain number with a decimal point, such as 0.95",
                       "\"%s\" is not a number", text);
    return HT_OK;
}

ht_code ht_parse_integer(const char *text, int64_t lo, int64_t hi, int64_t *out, ht_error *err) {
    char *end;
    errno = 0;
    long long value = strtoll(text, &end, 10);
    if (end == text || *end)
        ht_error_set(err, HT_EINPUT, NULL, "\"%s\" is not a whole number", text);
    else if (errno || value < lo || value > hi)
        ht_error_set(err, HT_EINPUT, NULL, "%s is out of range", text);
    else {
        *out = value;
        return HT_OK;
    }
    ht_hint(err, "give a whole number from %" PRId64 " to %" PRId64, lo, hi);
    return HT_EINPUT;
}

ht_code ht_parse_duration(const char *text, double *seconds, ht_error *err) {
    static const unit units[] = {{"us", 1e-6}, {"ms", 1e-3}, {"s", 1},    {"m", 60},
                                 {"min", 60},  {"h", 3600},  {"d", 86400}};
    const char *at = text;
    *seconds = 0;
    do {
        double part;
        if (!read_quantity(&at, units, HT_COUNT(units), &part) || !isfinite(*seconds + part))
            return ht_fail(err, HT_EINPUT, "write a number and its unit: 20ms, 90s, 30m or 1h30m",
                           "\"%s\" is not a duration", text);
        *seconds += part;
    } while (*at);
    return HT_OK;
}

ht_code ht_parse_size(const char *text, double *bytes, ht_error *err) {
    static const unit units[] = {{"", 1},         {"B", 1},        {"kB", 1e3},     {"MB", 1e6},
                                 {"GB", 1e9},     {"TB", 1e12},    {"KiB", 0x1p10}, {"MiB", 0x1p20},
                                 {"GiB", 0x1p30}, {"TiB", 0x1p40}, {"Ki", 0x1p10},  {"Mi", 0x1p20},
                                 {"Gi", 0x1p30},  {"Ti", 0x1p40},  {"k", 1e3},      {"M", 1e6},
                                 {"G", 1e9},      {"T", 1e12}};
    const char *at = text;
    if (!read_quantity(&at, units, HT_COUNT(units), bytes) || *at)
        return ht_fail(err, HT_EINPUT, "write a number and its unit: 500MB or 8GiB",
                       "\"%s\" is not a size", text);
    return HT_OK;
}

ht_shown ht_show_duration(double seconds) {
    ht_shown out;
    double whole = round(seconds);
    if (seconds < 0.9995)
        snprintf(out.text, sizeof out.text, "%.3g ms", seconds * 1e3);
    else if (whole < 60)
        snprintf(out.text, sizeof out.text, "%.1f s", seconds);
    else if (whole < 3600)
        snprintf(out.text, sizeof out.text, "%.0fm%02.0fs", floor(whole / 60), fmod(whole, 60));
    else
        snprintf(out.text, sizeof out.text, "%.0fh%02.0fm", floor(whole / 3600),
                 floor(fmod(whole, 3600) / 60));
    return out;
}

ht_shown ht_show_size(double bytes) {
    static const char *const names[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    size_t step = 0;
    for (; round(bytes) >= 1024 && step + 1 < HT_COUNT(names); step++)
        bytes /= 1024;
    ht_shown out;
    snprintf(out.text, sizeof out.text, "%.*f %s", step ? 1 : 0, bytes, names[step]);
    return out;
}

ht_shown ht_show_count(double count) {
    char digits[24];
    snprintf(digits, sizeof digits, "%.0f", HT_CLAMP(count, 0, 1e18));
    ht_shown out = {""};
    size_t length = strlen(digits), used = 0;
    for (size_t i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            out.text[used++] = ',';
        out.text[used++] = digits[i];
    }
    return out;
}

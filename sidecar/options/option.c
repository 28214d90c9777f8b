#include "options/option.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"
#include "common/units.h"
#include "search/target.h"

static ht_code parse_switch(const char *text, bool *out, ht_error *err) {
    static const char *const words[] = {"false", "true", "0", "1", "no", "yes", "off", "on"};
    for (size_t i = 0; i < HT_COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *out = i % 2;
            return HT_OK;
        }
    }
    return ht_fail(err, HT_EINPUT, "write true or false", "\"%s\" is neither true nor false", text);
}

static ht_code check_name(const char *text, ht_error *err) {
    bool valid = strlen(text) <= 255 && !isdigit((unsigned char)*text);
    for (const char *at = text; *at; at++)
        valid = valid && (isalnum((unsigned char)*at) || *at == '_' || *at == '$' || *at == '-');
    if (valid)
        return HT_OK;
    return ht_fail(err, HT_EINPUT,
                   strchr(text, '.') ? "name the database apart, with --database"
                                     : "names hold letters, digits and _, and start with no digit",
                   "\"%s\" is not a Milvus name", text);
}

static ht_code parse_share(const char *text, double *out, ht_error *err) {
    ht_code code = ht_parse_number(text, out, err);
    if (code == HT_OK && *out > 0 && *out <= 1)
        return HT_OK;
    char *end;
    double percent = strtod(text, &end);
    ht_error_set(err, HT_EINPUT, "write a share such as 0.95",
                 "\"%s\" is not a number above 0 and at most 1", text);
    if (percent > 1 && percent <= 100 && (!*end || *end == '%'))
        ht_hint(err, "write %g for %g%%", percent / 100, percent);
    return HT_EINPUT;
}

static ht_code parse_quantity(ht_option_kind kind, const char *text, double *out, ht_error *err) {
    HT_TRY(kind == HT_OPTION_NUMBER  ? ht_parse_number(text, out, err)
           : kind == HT_OPTION_BYTES ? ht_parse_size(text, out, err)
                                     : ht_parse_duration(text, out, err));
    if (*out <= 0)
        return ht_fail(err, HT_EINPUT, "give a positive value, or leave the option out",
                       "%s is not above 0", text);
    if (kind == HT_OPTION_MILLISECONDS)
        *out *= 1e3;
    return HT_OK;
}

static ht_code parse_range(const ht_option *option, const char *text, ht_range *out,
                           ht_error *err) {
    char *first = ht_strdup(text), *last = strchr(first, '-');
    if (last)
        *last++ = '\0';
    int64_t lo = 0, hi = 0;
    bool valid =
        ht_parse_integer(ht_text_trim(first), option->lo, option->hi, &lo, err) == HT_OK &&
        ht_parse_integer(last ? ht_text_trim(last) : first, lo, option->hi, &hi, err) == HT_OK;
    free(first);
    if (valid) {
        *out = (ht_range){(int)lo, (int)hi};
        return HT_OK;
    }
    ht_error_set(err, HT_EINPUT, "write LOW-HIGH with the lower end first, or one number",
                 "\"%s\" is not a range within %" PRId64 "-%" PRId64, text, option->lo, option->hi);
    return HT_EINPUT;
}

static ht_code parse_choice(const ht_option *option, const char *text, int *out, ht_error *err) {
    ht_strings words = {0};
    ht_strings_split(&words, option->value, '|');
    size_t found = 0;
    while (found < words.count && strcasecmp(words.items[found], text) != 0)
        found++;
    ht_code code = HT_OK;
    if (found < words.count) {
        *out = (int)found;
    } else {
        char *choices = ht_strings_join(&words, ", ");
        code = ht_fail(err, HT_EINPUT, NULL, "\"%s\" is not known", text);
        ht_hint(err, "choose one of %s", choices);
        free(choices);
    }
    ht_strings_free(&words);
    return code;
}

ht_code ht_option_parse(const ht_option *option, const char *text, void *field, ht_error *err) {
    switch (option->kind) {
    case HT_OPTION_SWITCH:
        return parse_switch(text, field, err);
    case HT_OPTION_NAME:
    case HT_OPTION_TEXT:
    case HT_OPTION_SECRET:
        *(const char **)field = *text ? text : NULL;
        return option->kind == HT_OPTION_NAME ? check_name(text, err) : HT_OK;
    case HT_OPTION_LIST:
        ht_strings_free(field);
        ht_strings_split(field, text, ',');
        return HT_OK;
    case HT_OPTION_INTEGER:
        return ht_parse_integer(text, option->lo, option->hi, field, err);
    case HT_OPTION_SHARE:
        return parse_share(text, field, err);
    case HT_OPTION_RANGE:
        return parse_range(option, text, field, err);
    case HT_OPTION_CHOICE:
        return parse_choice(option, text, field, err);
    default:
        return parse_quantity(option->kind, text, field, err);
    }
}

#include "packaging/fill/describe.h"

#include <inttypes.h>
#include <string.h>

static char *rejoin(const char *text, char separator, const char *new_separator) {
    ht_strings words = {0};
    ht_strings_split(&words, text, separator);
    char *joined = ht_strings_join(&words, new_separator);
    ht_strings_free(&words);
    return joined;
}

char *ht_describe_option(const ht_option *option) {
    ht_text out = {0};
    ht_text_add(&out, "%s.", option->help);
    if (option->hi > 0 && option->hi < INT64_MAX)
        ht_text_add(&out, " From %" PRId64 " to %" PRId64 ".", option->lo, option->hi);
    if (option->fallback)
        ht_text_add(&out, " Default: %s.", option->fallback);
    return ht_text_take(&out);
}

char *ht_describe_commands(const char *commands) {
    return rejoin(commands, ' ', ", ");
}

char *ht_describe_choices(const ht_option *option) {
    return rejoin(option->kind == HT_OPTION_CHOICE ? option->value : "", '|', " ");
}

bool ht_option_takes_file(const ht_option *option) {
    return option->value && strstr(option->value, "FILE");
}

void ht_add_escaped(ht_text *out, const char *text, const char *special) {
    for (; *text; text++)
        ht_text_add(out, "%s%c", strchr(special, *text) ? "\\" : "", *text);
}

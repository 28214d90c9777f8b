/* Each line is NAME=VALUE. The value also goes to every parser of units. */
#include "options/options.h"

#include "common/units.h"
#include "fuzz.h"

static void parse_units(const char *text) {
    ht_error err;
    double value;
    int64_t whole;
    if (ht_parse_number(text, &value, &err) == HT_OK)
        ht_show_count(value);
    if (ht_parse_duration(text, &value, &err) == HT_OK)
        ht_show_duration(value);
    if (ht_parse_size(text, &value, &err) == HT_OK)
        ht_show_size(value);
    if (ht_parse_integer(text, -5, 500, &whole, &err) == HT_OK)
        fuzz_require(whole >= -5 && whole <= 500);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = fuzz_text(data, size), *rest = NULL;
    ht_options *options = ht_options_new();
    ht_error err;
    ht_code code = HT_OK;
    for (char *line = strtok_r(text, "\n", &rest); line && code == HT_OK;
         line = strtok_r(NULL, "\n", &rest)) {
        char *value = strchr(line, '=');
        if (!value)
            continue;
        *value++ = '\0';
        parse_units(value);
        const ht_option *option = ht_option_find(line, NULL);
        if (option)
            code = ht_options_set(options, option, value, &err);
    }
    if (code == HT_OK)
        ht_options_finish(options, &err);
    ht_options_free(options);
    free(text);
    return 0;
}

#include "operator/hints.h"

#include <stdio.h>
#include <string.h>

#include "common/text.h"
#include "options/options.h"

/* NULL if only the operator's administrator can set it. */
static const char *key_for(const char *flag, size_t length) {
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)length, flag);
    if (strcmp(name, "queries") == 0)
        return "query-collection";
    const ht_option_group *group;
    const ht_option *option = ht_option_find(name, &group);
    return option && group->in_requests ? option->name : NULL;
}

char *ht_hints_explain(const ht_error *err) {
    ht_text text = {0};
    ht_text_add(&text, "%s%s", err->message, *err->hint ? "; " : "");
    const char *rest = err->hint;
    for (const char *dashes; (dashes = strstr(rest, "--"));) {
        size_t length = strspn(dashes + 2, "abcdefghijklmnopqrstuvwxyz0123456789-");
        const char *key = key_for(dashes + 2, length), *end = dashes + 2 + length;
        ht_text_add(&text, "%.*s%s", (int)((key ? dashes : end) - rest), rest, key ? key : "");
        rest = end;
    }
    ht_text_add(&text, "%s", rest);
    return ht_text_take(&text);
}

#include "milvus_client/filter.h"

#include <inttypes.h>
#include <string.h>

static void begin_condition(ht_text *out) {
    ht_text_add(out, "%s", out->length ? " and " : "");
}

/* What is wrong with the quotes and parentheses of `filter`, or NULL. */
static const char *find_imbalance(const char *filter) {
    size_t depth = 0;
    char quote = 0;
    for (const char *at = filter; *at; at++) {
        if (quote) {
            if (*at == '\\' && at[1])
                at++;
            else if (*at == quote)
                quote = 0;
        } else if (*at == '"' || *at == '\'') {
            quote = *at;
        } else if (*at == '(') {
            depth++;
        } else if (*at == ')' && depth-- == 0) {
            return "closes a parenthesis that it did not open";
        }
    }
    return quote ? "leaves a quote open" : depth ? "leaves a parenthesis open" : NULL;
}

ht_code ht_milvus_filter_add(ht_text *out, const char *filter, ht_error *err) {
    if (!filter || !filter[strspn(filter, " \t\r\n")])
        return HT_OK;
    const char *fault = find_imbalance(filter);
    if (fault)
        return ht_fail(err, HT_EINPUT, "correct --filter", "the filter %s: %s", fault, filter);
    begin_condition(out);
    ht_text_add(out, "(%s)", filter);
    return HT_OK;
}

/* Only these four are escaped: servers differ in the other escapes that they know, but all take
 * any other character as it is. */
static void add_string(ht_text *out, const char *text) {
    static const char special[] = "\"\\\n\r", letters[] = "\"\\nr";
    ht_text_add_bytes(out, "\"", 1);
    for (const char *at = text; *at; at++) {
        const char *found = strchr(special, *at);
        if (found) {
            ht_text_add(out, "\\%c", letters[found - special]);
        } else if (ht_text_starts_with(at, HT_MILVUS_KEY_NUL)) {
            ht_text_add_bytes(out, "", 1);
            at++;
        } else {
            ht_text_add_bytes(out, at, 1);
        }
    }
    ht_text_add_bytes(out, "\"", 1);
}

/* Milvus reads a sign apart from its digits, so INT64_MIN overflows and is never written. */
void ht_milvus_filter_after(ht_text *out, const char *field, const ht_milvus_key *last) {
    begin_condition(out);
    if (last->text) {
        ht_text_add(out, "%s > ", field);
        add_string(out, last->text);
    } else {
        ht_text_add(out, "%s >= %" PRId64, field, last->id + 1);
    }
}

void ht_milvus_filter_up_to(ht_text *out, const char *field, const ht_milvus_key *last) {
    begin_condition(out);
    ht_text_add(out, "%s <= ", field);
    if (last->text)
        add_string(out, last->text);
    else
        ht_text_add(out, "%" PRId64, last->id);
}

void ht_milvus_filter_equal(ht_text *out, const char *field, const ht_milvus_key *value) {
    begin_condition(out);
    ht_text_add(out, "%s == ", field);
    if (value->text)
        add_string(out, value->text);
    else
        ht_text_add(out, "%" PRId64, value->id);
}

void ht_milvus_filter_among(ht_text *out, const char *field, const ht_milvus_key *keys,
                            size_t count) {
    begin_condition(out);
    ht_text_add(out, "(");
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        if (!keys[i].text && keys[i].id == INT64_MIN)
            continue;
        if (listed++)
            ht_text_add_bytes(out, ",", 1);
        else
            ht_text_add(out, "%s in [", field);
        if (keys[i].text)
            add_string(out, keys[i].text);
        else
            ht_text_add(out, "%" PRId64, keys[i].id);
    }
    if (listed)
        ht_text_add(out, "]");
    if (listed < count)
        ht_text_add(out, "%s%s < %" PRId64, listed ? " or " : "", field, INT64_MIN + 1);
    ht_text_add(out, ")");
}

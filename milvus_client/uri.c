#include "milvus_client/uri.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"

#define DIGITS "0123456789"
#define NAME_CHARACTERS DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-_"

static const char form_hint[] = "write --uri as http://HOST:19530, or https://HOST:19530 for TLS";

/* Returns what follows the scheme, or NULL for one that is not Milvus's. */
static const char *skip_scheme(const char *text, ht_milvus_uri *out) {
    static const struct {
        const char *prefix;
        bool tls;
    } schemes[] = {{"http://", false}, {"tcp://", false}, {"https://", true}};
    for (size_t i = 0; i < HT_COUNT(schemes); i++) {
        size_t length = strlen(schemes[i].prefix);
        if (strncasecmp(text, schemes[i].prefix, length) == 0) {
            out->tls = schemes[i].tls;
            return text + length;
        }
    }
    return strstr(text, "://") ? NULL : text;
}

static size_t host_length(const char *text) {
    if (*text != '[')
        return strspn(text, NAME_CHARACTERS);
    size_t inside = strspn(text + 1, DIGITS "abcdefABCDEF:.");
    return inside >= 2 && text[inside + 1] == ']' ? inside + 2 : 0;
}

ht_code ht_milvus_parse_uri(const char *text, ht_milvus_uri *out, ht_error *err) {
    *out = (ht_milvus_uri){0};
    if (strchr(text, '@'))
        return ht_fail(err, HT_EINPUT, "give USER:PASSWORD through --token-file or --token",
                       "the Milvus URI may not hold a user or a password");
    const char *at = skip_scheme(text, out);
    if (!at)
        return ht_fail(err, HT_EINPUT, form_hint, "the Milvus URI has an unknown scheme");
    size_t length = host_length(at);
    if (length == 0 || length >= sizeof out->host)
        return ht_fail(err, HT_EINPUT, form_hint, "the Milvus URI has no valid host");
    memcpy(out->host, at, length);
    at += length;

    out->port = out->tls ? 443 : 19530;
    if (*at == ':') {
        size_t digits = strspn(++at, DIGITS);
        long port = digits >= 1 && digits <= 5 ? strtol(at, NULL, 10) : 0;
        if (port < 1 || port > 65535)
            return ht_fail(err, HT_EINPUT, form_hint, "the Milvus URI has no valid port");
        out->port = (int)port;
        at += digits;
    }
    if (at[0] == '/' && at[1])
        return ht_fail(err, HT_EINPUT, "end --uri after the port; --database names a database",
                       "the Milvus URI may not have a path");
    if (at[0] && at[0] != '/')
        return ht_fail(err, HT_EINPUT, form_hint, "the Milvus URI has more than a host and a port");
    return HT_OK;
}

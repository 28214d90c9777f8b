#include "milvus_client/token.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/text.h"

static char *encode_base64(const char *text) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    size_t length = strlen(text);
    char *encoded = ht_alloc((length + 2) / 3 * 4 + 1, 1), *at = encoded;
    for (size_t i = 0; i < length; i += 3, at += 4) {
        size_t bytes = HT_MIN(length - i, 3);
        unsigned group = 0;
        for (size_t j = 0; j < bytes; j++)
            group |= (unsigned)(unsigned char)text[i + j] << (16 - 8 * j);
        memset(at, '=', 4);
        for (size_t j = 0; j <= bytes; j++)
            at[j] = digits[group >> (18 - 6 * j) & 63];
    }
    return encoded;
}

ht_code ht_milvus_token_load(const char *text, const char *file, ht_milvus_token *out,
                             ht_error *err) {
    *out = (ht_milvus_token){0};
    char *content = NULL;
    if (file) {
        if (ht_text_read_file(file, 64 * HT_KIB, &content, err) != HT_OK)
            return ht_wrap(err, "--token-file");
        text = ht_text_trim(content);
    }
    if (text && *text)
        *out = (ht_milvus_token){ht_strdup(text), encode_base64(text)};
    free(content);
    if (file && !out->plain)
        return ht_fail(err, HT_EINPUT, "write USER:PASSWORD or an API key into it",
                       "--token-file: %s is empty", file);
    return HT_OK;
}

static void hide(char *text, const char *secret) {
    enum { LEAST_TELLING_BYTES = 8 };
    size_t length = strlen(secret);
    for (char *at = text; *at; at++) {
        size_t same = strnlen(at, length); /* less where `text` was cut short inside the secret */
        if (same >= HT_MIN(length, LEAST_TELLING_BYTES) && memcmp(at, secret, same) == 0)
            memset(at, '*', same);
    }
}

void ht_milvus_token_hide(const ht_milvus_token *token, char *text) {
    if (!token->plain)
        return;
    hide(text, token->encoded);
    hide(text, token->plain);
}

void ht_milvus_token_free(ht_milvus_token *token) {
    free(token->plain);
    free(token->encoded);
    *token = (ht_milvus_token){0};
}

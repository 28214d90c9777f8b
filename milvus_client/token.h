/* Credentials, as Milvus wants them and as no message may show them. */
#ifndef HT_MILVUS_TOKEN_H
#define HT_MILVUS_TOKEN_H

#include "common/error.h"

/* Both are NULL when there are no credentials. */
typedef struct {
    char *plain;
    char *encoded; /* in base64, for the `authorization` header */
} ht_milvus_token;

/* The file wins over `text`; either may be NULL. *out is always safe to free. */
ht_code ht_milvus_token_load(const char *text, const char *file, ht_milvus_token *out,
                             ht_error *err);
/* Overwrites the token with stars wherever a server has echoed it in `text`. */
void ht_milvus_token_hide(const ht_milvus_token *token, char *text);
void ht_milvus_token_free(ht_milvus_token *token);

#endif

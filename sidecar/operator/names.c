#include "operator/names.h"

#include <ctype.h>
#include <string.h>

#include "common/memory.h"
#include "common/random.h"

#define LOWER_AND_DIGITS "abcdefghijklmnopqrstuvwxyz0123456789"
#define WORD LOWER_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZ_-"
#define HASH_MARK "--"

static bool made_of(const char *text, const char *characters, size_t longest) {
    size_t length = strlen(text);
    return length > 0 && length <= longest && strspn(text, characters) == length;
}

static bool has_plain_ends(const char *text) {
    return isalnum((unsigned char)text[0]) && isalnum((unsigned char)text[strlen(text) - 1]);
}

bool ht_name_fits_data(const char *key) {
    return made_of(key, WORD ".", HT_MAX_PUBLISHED_NAME) && key[0] != '.';
}

bool ht_name_fits_annotation(const char *key) {
    return made_of(key, WORD ".", 63) && has_plain_ends(key);
}

char *ht_name_published(const char *key) {
    if (ht_name_fits_data(key))
        return ht_strdup(key);
    char *name = ht_format("%.200s" HASH_MARK "%016llx", key,
                           (unsigned long long)ht_hash(key, strlen(key), 0));
    for (char *at = name; *at; at++)
        if (!strchr(at == name ? WORD : WORD ".", *at))
            *at = '_';
    return name;
}

bool ht_name_may_be_shortened(const char *published) {
    return strstr(published, HASH_MARK) != NULL;
}

ht_code ht_name_check_suffix(const char *name, ht_error *err) {
    if (strcmp(name, "recommended") == 0)
        return ht_fail(err, HT_EINPUT, "choose another name",
                       "a request may not be named recommended, which published keys use");
    if (!made_of(name, WORD, HT_MAX_PUBLISHED_NAME))
        return ht_fail(err, HT_EINPUT, "use letters, digits, _ and -",
                       "\"%s\" cannot be the name of a request", name);
    return HT_OK;
}

ht_code ht_name_check_object(const char *flag, const char *name, ht_error *err) {
    if (name && made_of(name, LOWER_AND_DIGITS "-.", 253) && has_plain_ends(name))
        return HT_OK;
    return ht_fail(err, HT_EINPUT, "use lower-case letters, digits, - and .",
                   "--%s: \"%s\" is not a Kubernetes name", flag, name ? name : "");
}

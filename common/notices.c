#include "common/notices.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

void ht_notice(ht_notices *notices, const char *code, const char *format, ...) {
    size_t at = 0;
    while (at < notices->codes.count && strcmp(notices->codes.items[at], code) != 0)
        at++;
    if (at == notices->codes.count) {
        ht_strings_add(&notices->codes, "%s", code);
        ht_strings_add(&notices->messages, "%s", "");
    }
    ht_text message = {0};
    va_list args;
    va_start(args, format);
    ht_text_vadd(&message, format, args);
    va_end(args);
    free(notices->messages.items[at]);
    notices->messages.items[at] = ht_text_take(&message);
}

void ht_notices_free(ht_notices *notices) {
    ht_strings_free(&notices->codes);
    ht_strings_free(&notices->messages);
    *notices = (ht_notices){0};
}

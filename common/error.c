#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/memory.h"
#include "common/utf8.h"

#define MIN_CONTEXT_BYTES 80

HT_FORMAT(3, 0) static void format_line(char *out, size_t size, const char *format, va_list args) {
    /* Through a copy, since an argument may point into `out`. */
    char line[sizeof(ht_error)];
    vsnprintf(line, sizeof line, format, args);
    ht_text_copy(out, size, line);
    ht_text_make_printable(out);
}

void ht_error_set(ht_error *err, ht_code code, const char *hint, const char *format, ...) {
    va_list args;
    va_start(args, format);
    format_line(err->message, sizeof err->message, format, args);
    va_end(args);
    err->code = code;
    ht_hint(err, "%s", hint ? hint : "");
}

ht_code ht_wrap(ht_error *err, const char *format, ...) {
    char context[sizeof err->message];
    va_list args;
    va_start(args, format);
    format_line(context, sizeof context, format, args);
    va_end(args);
    /* The cause matters most, so a long context gives way to it. */
    size_t room = sizeof err->message - strlen(err->message);
    room = HT_MAX(room, MIN_CONTEXT_BYTES) - strlen("...: ");
    bool cut = strlen(context) >= room;
    ht_text_copy(context, room, context);
    ht_error_set(err, err->code, err->hint, "%s%s: %s", context, cut ? "..." : "", err->message);
    return err->code;
}

ht_code ht_hint(ht_error *err, const char *format, ...) {
    va_list args;
    va_start(args, format);
    format_line(err->hint, sizeof err->hint, format, args);
    va_end(args);
    return err->code;
}

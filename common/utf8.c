#include "common/utf8.h"

#include <stdbool.h>
#include <string.h>

static bool is_continuation(unsigned char byte) {
    return (byte & 0xC0) == 0x80;
}

void ht_text_copy(char *out, size_t size, const char *text) {
    size_t length = strnlen(text, size - 1);
    while (length > 0 && is_continuation((unsigned char)text[length]))
        length--;
    memmove(out, text, length);
    out[length] = '\0';
}

/* The length of the well-formed UTF-8 character at `at`, or 0. */
static size_t decode_character(const unsigned char *at, unsigned *point) {
    static const unsigned least[] = {0, 0, 0x80, 0x800, 0x10000};
    *point = at[0];
    if (at[0] < 0x80)
        return 1;
    if (at[0] < 0xC0 || at[0] >= 0xF8)
        return 0;
    size_t length = at[0] < 0xE0 ? 2 : at[0] < 0xF0 ? 3 : 4;
    *point &= 0xFFU >> (length + 1);
    for (size_t i = 1; i < length; i++) {
        if (!is_continuation(at[i]))
            return 0;
        *point = *point << 6 | (at[i] & 0x3FU);
    }
    bool surrogate = *point >= 0xD800 && *point <= 0xDFFF;
    return *point < least[length] || *point > 0x10FFFF || surrogate ? 0 : length;
}

void ht_text_make_printable(char *text) {
    for (unsigned char *at = (unsigned char *)text; *at;) {
        unsigned point;
        size_t length = decode_character(at, &point);
        if (length == 0 || point == 0xFFFE || point == 0xFFFF) {
            *at++ = '?';
            continue;
        }
        if (point < 0x20 || (point >= 0x7F && point < 0xA0))
            memset(at, ' ', length);
        at += length;
    }
}

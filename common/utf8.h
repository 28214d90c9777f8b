/* Keeping text from elsewhere whole and safe to show. */
#ifndef HT_COMMON_UTF8_H
#define HT_COMMON_UTF8_H

#include <stddef.h>

/* Copies what fits, never cutting a UTF-8 character in two. */
void ht_text_copy(char *out, size_t size, const char *text);
/* In place: control characters become spaces, and bytes that are not UTF-8 become '?'. */
void ht_text_make_printable(char *text);

#endif

/* A text file as a stream of UTF-8 bytes, without a byte-order mark and with every line end '\n'.
 * UTF-16 and UTF-32 are decoded. Other code pages pass through: numbers are ASCII in all of them.
 */
#ifndef HT_WORKLOAD_FORMATS_CHARACTERS_H
#define HT_WORKLOAD_FORMATS_CHARACTERS_H

#include <stdio.h>

#include "common/text.h"
#include "workload/formats/format.h"

/* The limits on one row of text, which bound the memory that parsing it takes. */
#define HT_MAX_ROW_BYTES ((size_t)4 << 20)
#define HT_MAX_ROW_VALUES ((size_t)4 * HT_MAX_DIM)

typedef struct {
    const ht_input *input;
    size_t line; /* of the next character, from 1 */
    uint64_t offset, first_offset;
    size_t unit_bytes, at, length;
    bool big_endian, after_return;
    ht_error failure; /* a fault in reading ends the stream early, and is kept here */
    unsigned char stored[1 << 14], decoded[3 << 13];
} ht_characters;

ht_characters *ht_characters_open(const ht_input *input); /* release with free() */
void ht_characters_rewind(ht_characters *text);
int ht_characters_peek(ht_characters *text); /* EOF at the end */
int ht_characters_next(ht_characters *text);
/* Passes `code` on, unless a fault in reading cut the stream short. */
ht_code ht_characters_outcome(const ht_characters *text, ht_code code, ht_error *err);

/* Adds a character to the row being gathered; refuses a NUL, and a row past the limit. */
ht_code ht_characters_keep(ht_text *row, int character, ht_error *err);

#endif

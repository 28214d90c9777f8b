#include "workload/formats/characters.h"

#include <string.h>

#include "common/memory.h"

static void detect_encoding(ht_characters *text, const unsigned char start[4]) {
    static const struct {
        const char *mark;
        size_t length, unit_bytes;
        bool big_endian;
    } marks[] = {{"\xEF\xBB\xBF", 3, 1, false},
                 {"\xFF\xFE\0\0", 4, 4, false},
                 {"\0\0\xFE\xFF", 4, 4, true},
                 {"\xFF\xFE", 2, 2, false},
                 {"\xFE\xFF", 2, 2, true}};
    for (size_t i = 0; i < HT_COUNT(marks); i++)
        if (memcmp(start, marks[i].mark, marks[i].length) == 0) {
            text->first_offset = marks[i].length;
            text->unit_bytes = marks[i].unit_bytes;
            text->big_endian = marks[i].big_endian;
            return;
        }
    /* Without a mark, UTF-16 shows in the zero half of each ASCII character. */
    text->big_endian = !start[0] && start[1] && !start[2] && start[3];
    text->unit_bytes = text->big_endian || (start[0] && !start[1] && start[2] && !start[3]) ? 2 : 1;
}

ht_characters *ht_characters_open(const ht_input *input) {
    ht_characters *text = ht_alloc(1, sizeof *text);
    unsigned char start[4] = {1, 1, 1, 1};
    text->input = input;
    ht_input_read(input, 0, start, (size_t)HT_MIN(sizeof start, input->bytes), &text->failure);
    detect_encoding(text, start);
    ht_characters_rewind(text);
    return text;
}

void ht_characters_rewind(ht_characters *text) {
    text->offset = text->first_offset;
    text->at = text->length = 0;
    text->line = 1;
    text->after_return = false;
}

static void add_unit(ht_characters *text, uint32_t unit) {
    bool second_half = text->after_return && unit == '\n';
    text->after_return = unit == '\r';
    if (second_half)
        return;
    unsigned char *out = text->decoded;
    /* Beyond the basic plane a character can only be part of a label, which is never used. */
    if (unit > 0xFFFF || (unit >= 0xD800 && unit <= 0xDFFF))
        unit = '?';
    if (unit < 0x80 || text->unit_bytes == 1) {
        out[text->length++] = (unsigned char)(unit == '\r' ? '\n' : unit);
        return;
    }
    if (unit < 0x800) {
        out[text->length++] = (unsigned char)(0xC0 | unit >> 6);
    } else {
        out[text->length++] = (unsigned char)(0xE0 | unit >> 12);
        out[text->length++] = (unsigned char)(0x80 | (unit >> 6 & 0x3F));
    }
    out[text->length++] = (unsigned char)(0x80 | (unit & 0x3F));
}

static bool refill(ht_characters *text) {
    size_t width = text->unit_bytes;
    size_t bytes = (size_t)HT_MIN(sizeof text->stored, text->input->bytes - text->offset);
    if (bytes == 0 || text->failure.code != HT_OK ||
        ht_input_read(text->input, text->offset, text->stored, bytes, &text->failure) != HT_OK)
        return false;
    if (bytes < width) {
        ht_error_set(&text->failure, HT_EINPUT, HT_HINT_DAMAGED,
                     "the file is truncated in the middle of a character");
        return false;
    }
    bytes -= bytes % width;
    text->offset += bytes;
    text->at = text->length = 0;
    for (size_t at = 0; at < bytes; at += width) {
        uint32_t unit = 0;
        for (size_t i = 0; i < width; i++)
            unit = unit << 8 | text->stored[at + (text->big_endian ? i : width - 1 - i)];
        add_unit(text, unit);
    }
    return true;
}

int ht_characters_peek(ht_characters *text) {
    while (text->at == text->length)
        if (!refill(text))
            return EOF;
    return text->decoded[text->at];
}

int ht_characters_next(ht_characters *text) {
    int character = ht_characters_peek(text);
    text->at += character != EOF;
    text->line += character == '\n';
    return character;
}

ht_code ht_characters_outcome(const ht_characters *text, ht_code code, ht_error *err) {
    if (text->failure.code == HT_OK)
        return code;
    *err = text->failure;
    return err->code;
}

ht_code ht_characters_keep(ht_text *row, int character, ht_error *err) {
    if (character == 0)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "it has a NUL byte, which text never has");
    if (row->length >= HT_MAX_ROW_BYTES)
        return ht_fail(err, HT_EINPUT, "write one vector a row, and close every quote and bracket",
                       "the row is longer than the limit of 4 MiB");
    if (row->length + 2 > row->capacity)
        row->data = ht_grow(row->data, &row->capacity, row->length + 2, 1);
    row->data[row->length++] = (char)character;
    row->data[row->length] = '\0';
    return HT_OK;
}

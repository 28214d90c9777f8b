/* The declaration of an option. The flag parser, the request reader, --help and the manual all
 * loop over tables of these. */
#ifndef HT_OPTIONS_OPTION_H
#define HT_OPTIONS_OPTION_H

#include <stdbool.h>
#include <stdint.h>

#include "common/text.h"

typedef enum {
    HT_OPTION_SWITCH,  /* bool */
    HT_OPTION_TEXT,    /* const char *; NULL when empty */
    HT_OPTION_SECRET,  /* the same, and never shown */
    HT_OPTION_NAME,    /* the same, spelt as Milvus spells names */
    HT_OPTION_LIST,    /* ht_strings, separated by commas */
    HT_OPTION_INTEGER, /* int64_t, from lo to hi */
    HT_OPTION_NUMBER,  /* double, above 0 */
    HT_OPTION_SHARE,   /* double, above 0 and at most 1 */
    HT_OPTION_SECONDS, /* double, from a duration */
    HT_OPTION_MILLISECONDS,
    HT_OPTION_BYTES,  /* double */
    HT_OPTION_RANGE,  /* ht_range, within lo to hi */
    HT_OPTION_CHOICE, /* int: its position among the words of `value`, which '|' separates */
} ht_option_kind;

typedef struct {
    const char *name;  /* the flag --NAME, the variable HNSWTUNE_NAME and the key of a request */
    const char *value; /* what --help shows after the flag; with FILE in it, shells offer files */
    ht_option_kind kind;
    size_t offset;        /* of its field in ht_options */
    const char *fallback; /* parsed like any other value; NULL leaves the field zero */
    const char *help;
    int64_t lo, hi;
    const char *commands; /* in place of its group's, if it is not NULL */
} ht_option;

typedef struct {
    const char *title;
    const ht_option *options;
    size_t count;
    bool in_requests; /* otherwise it is only for whoever runs the program */
    /* Those that use its options, separated by spaces. It decides what help, the manual and
     * completion offer; every command accepts every option. */
    const char *commands;
} ht_option_group;

/* `text` must outlive the field. Errors do not name the option: the caller knows its spelling. */
ht_code ht_option_parse(const ht_option *option, const char *text, void *field, ht_error *err);

#endif

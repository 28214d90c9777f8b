/* What the formats have in common. The caller frees each string. */
#ifndef HT_PACKAGING_DESCRIBE_H
#define HT_PACKAGING_DESCRIBE_H

#include "options/option.h"

/* Its help, followed by its bounds and its default, as sentences. */
char *ht_describe_option(const ht_option *option);
/* "audit, tune" for "audit tune". */
char *ht_describe_commands(const char *commands);
/* The words that it takes, separated by spaces; empty unless it is a choice. */
char *ht_describe_choices(const ht_option *option);
bool ht_option_takes_file(const ht_option *option);

/* Adds `text` with a backslash before each of its characters that is in `special`. */
void ht_add_escaped(ht_text *out, const char *text, const char *special);

#endif

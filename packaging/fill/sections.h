/* The parts of templates that come from the tables of commands and options. */
#ifndef HT_PACKAGING_SECTIONS_H
#define HT_PACKAGING_SECTIONS_H

#include "cli/command.h"

/* Each adds whole lines. */
void ht_roff_title(ht_text *out);
void ht_roff_commands(ht_text *out);
void ht_roff_options(ht_text *out);
void ht_markdown_commands(ht_text *out);
void ht_markdown_options(ht_text *out);
void ht_bash_commands(ht_text *out);
void ht_bash_flags(ht_text *out);
void ht_bash_values(ht_text *out);
void ht_zsh_commands(ht_text *out);
void ht_zsh_flags(ht_text *out);

#endif

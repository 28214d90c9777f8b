/* Writing HTML and SVG. Whatever comes from a result enters a page through these, and only as the
 * content of an element. A `tag` is our own: a name, and perhaps attributes. */
#ifndef HT_REPORT_PAGE_MARKUP_H
#define HT_REPORT_PAGE_MARKUP_H

#include "common/text.h"

void ht_markup_text(ht_text *out, const char *text);
void ht_markup_element(ht_text *out, const char *tag, const char *format, ...) HT_FORMAT(3, 4);
/* An element in which words between backticks are set as code. */
void ht_markup_prose(ht_text *out, const char *tag, const char *text);
/* One entry of a <dl>. */
void ht_markup_term(ht_text *out, const char *term, const char *format, ...) HT_FORMAT(3, 4);
void ht_markup_open_section(ht_text *out, const char *id, const char *heading);

/* What every page starts and ends with. */

ht_text ht_frame_open(const char *heading, const char *subject); /* the two make the title */
char *ht_frame_close(ht_text *page);                             /* the caller frees it */

#endif

/* style.css, as the build embeds it. */
#ifndef HT_REPORT_PAGE_STYLE_H
#define HT_REPORT_PAGE_STYLE_H

extern const unsigned char ht_style_sheet[]; /* ends in a NUL */

#endif

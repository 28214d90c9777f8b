/* style.css, as the build embeds it. */
#ifndef HT_REPORT_PAGE_STYLE_H
#define HT_REPORT_PAGE_STYLE_H

extern const unsigned char ht_style_sheet[]; /* ends in a NUL */

/* The pages' Content-Security-Policy, which admits that style sheet and nothing else. */
extern const char ht_report_policy[];

#endif

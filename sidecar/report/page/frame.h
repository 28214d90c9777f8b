/* What every page starts and ends with. */
#ifndef HT_REPORT_PAGE_FRAME_H
#define HT_REPORT_PAGE_FRAME_H

#include "common/text.h"

ht_text ht_frame_open(const char *heading, const char *subject); /* the two make the title */
char *ht_frame_close(ht_text *page);                             /* the caller frees it */

#endif

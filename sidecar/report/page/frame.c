#include "report/page/frame.h"

#include "report/page/markup.h"
#include "report/page/style.h"

ht_text ht_frame_open(const char *heading, const char *subject) {
    ht_text page = {0};
    ht_text_add(&page,
                "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                "<meta http-equiv=\"Content-Security-Policy\" content=\"%s\">\n"
                "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
                ht_report_policy);
    ht_markup_element(&page, "title", "%s - %s", heading, subject);
    ht_text_add(&page, "<style>%s</style>\n</head>\n<body>\n<main>\n",
                (const char *)ht_style_sheet);
    return page;
}

char *ht_frame_close(ht_text *page) {
    ht_text_add(page, "</main>\n</body>\n</html>\n");
    return ht_text_take(page);
}

#include "report/page/markup.h"

#include <string.h>

#include "report/page/style.h"

static void add_escaped(ht_text *out, const char *text, size_t length) {
    static const char special[] = "&<>\"'";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
    for (size_t i = 0; i < length; i++) {
        const char *found = strchr(special, text[i]);
        if (found)
            ht_text_add(out, "%s", entities[found - special]);
        else
            ht_text_add_bytes(out, text + i, 1);
    }
}

void ht_markup_text(ht_text *out, const char *text) {
    add_escaped(out, text, strlen(text));
}

static void close_element(ht_text *out, const char *tag) {
    ht_text_add(out, "</%.*s>\n", (int)strcspn(tag, " "), tag);
}

HT_FORMAT(3, 0)
static void add_element(ht_text *out, const char *tag, const char *format, va_list args) {
    ht_text content = {0};
    ht_text_vadd(&content, format, args);
    ht_text_add(out, "<%s>", tag);
    add_escaped(out, content.data, content.length);
    close_element(out, tag);
    ht_text_free(&content);
}

void ht_markup_element(ht_text *out, const char *tag, const char *format, ...) {
    va_list args;
    va_start(args, format);
    add_element(out, tag, format, args);
    va_end(args);
}

void ht_markup_prose(ht_text *out, const char *tag, const char *text) {
    ht_text_add(out, "<%s>", tag);
    for (const char *open, *close; (open = strchr(text, '`')) && (close = strchr(open + 1, '`'));
         text = close + 1) {
        add_escaped(out, text, (size_t)(open - text));
        ht_text_add(out, "<code>");
        add_escaped(out, open + 1, (size_t)(close - open - 1));
        ht_text_add(out, "</code>");
    }
    ht_markup_text(out, text);
    close_element(out, tag);
}

void ht_markup_term(ht_text *out, const char *term, const char *format, ...) {
    ht_markup_element(out, "dt", "%s", term);
    va_list args;
    va_start(args, format);
    add_element(out, "dd", format, args);
    va_end(args);
}

void ht_markup_open_section(ht_text *out, const char *id, const char *heading) {
    ht_text_add(out, "<section id=\"%s\">\n", id);
    ht_markup_element(out, "h2", "%s", heading);
}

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

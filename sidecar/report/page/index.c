#include <ctype.h>
#include <string.h>

#include "report/page.h"
#include "report/page/markup.h"
#include "report/wording.h"

static void add_path_segment(ht_text *out, const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        if (isalnum(*at) || strchr("._-", *at))
            ht_text_add_bytes(out, at, 1);
        else
            ht_text_add(out, "%%%02X", *at);
}

static void add_run(ht_text *out, const cJSON *run) {
    const char *command = ht_json_string(run, "command", "");
    ht_text_add(out, "<dt>");
    ht_markup_text(out, command);
    ht_text_add(out, "</dt><dd><a href=\"./");
    add_path_segment(out, command);
    ht_text_add(out, "/");
    add_path_segment(out, ht_json_string(run, "request", ""));
    ht_text_add(out, "\">%s</a>\n", ht_wording_verdict(run));
    ht_markup_element(out, "span class=\"faint\"", "%s", ht_json_string(run, "started", ""));
    ht_text_add(out, "</dd>\n");
}

char *ht_report_index(const cJSON *runs) {
    ht_text page = ht_frame_open("Latest reports", "hnswtune");
    ht_markup_element(&page, "h1", "Latest reports");
    if (cJSON_GetArraySize(runs) == 0)
        ht_markup_element(&page, "p", "No audit or tune of a request has finished yet.");
    const char *shown = NULL;
    const cJSON *run;
    cJSON_ArrayForEach(run, runs) {
        const char *request = ht_json_string(run, "request", "");
        if (!shown || strcmp(shown, request) != 0) {
            ht_text_add(&page, "%s", shown ? "</dl>\n" : "");
            ht_markup_element(&page, "h2", "%s", request);
            ht_text_add(&page, "<dl>\n");
        }
        shown = request;
        add_run(&page, run);
    }
    ht_text_add(&page, "%s", shown ? "</dl>\n" : "");
    return ht_frame_close(&page);
}

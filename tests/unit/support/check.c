#include "check.h"

#include <math.h>
#include <string.h>

void check_near(const char *name, double want, double got, double tolerance) {
    if (!(fabs(want - got) <= tolerance))
        fail_msg("%s: wanted %.9g within %.3g, got %.9g", name, want, tolerance, got);
}

void check_contains(const char *text, const char *part) {
    if (!text || !strstr(text, part))
        fail_msg("\"%s\" is not in \"%s\"", part, text ? text : "(null)");
}

void check_ok(ht_code code, const ht_error *err) {
    if (code != HT_OK)
        fail_msg("failed with code %d: %s", (int)code, err->message);
}

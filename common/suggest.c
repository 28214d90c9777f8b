#include "common/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "common/memory.h"

#define MAX_LENGTH 255

static bool alike(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b) ||
           (strchr("-_", a) && strchr("-_", b));
}

/* Insertions, deletions, substitutions and swaps of neighbours each count as one edit. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t rows[3][MAX_LENGTH + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3], *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        for (size_t j = 0; j <= b_length; j++) {
            row[j] = i + j;
            if (i == 0 || j == 0)
                continue;
            row[j] = HT_MIN(above[j], row[j - 1]) + 1;
            row[j] = HT_MIN(row[j], above[j - 1] + !alike(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
                row[j] = HT_MIN(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void ht_suggestion_consider(ht_suggestion *suggestion, const char *candidate) {
    size_t typed = strlen(suggestion->typed), length = strlen(candidate);
    if (typed == 0 || typed > MAX_LENGTH || length > MAX_LENGTH)
        return;
    size_t distance = edit_distance(suggestion->typed, typed, candidate, length);
    bool close = distance <= (typed + 1) / 3 || (typed > 3 && strstr(candidate, suggestion->typed));
    if (close && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

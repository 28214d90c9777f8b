/* fill-template TEMPLATE OUTPUT copies a file, and writes anew what is between each line with
 * "BEGIN GENERATED SECTION" and the next with "END GENERATED". The two may be one file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output_file.h"
#include "common/memory.h"
#include "operator/status/phase.h"
#include "packaging/fill/sections.h"

#define BEGIN "BEGIN GENERATED "
#define END "END GENERATED"

static const struct {
    const char *name;
    void (*write)(ht_text *out);
} sections[] = {
    {"roff-title", ht_roff_title},
    {"roff-commands", ht_roff_commands},
    {"roff-options", ht_roff_options},
    {"markdown-commands", ht_markdown_commands},
    {"markdown-options", ht_markdown_options},
    {"operator-phases", ht_phase_diagram},
    {"bash-commands", ht_bash_commands},
    {"bash-flags", ht_bash_flags},
    {"bash-values", ht_bash_values},
    {"zsh-commands", ht_zsh_commands},
    {"zsh-flags", ht_zsh_flags},
};

static ht_code add_section(ht_text *out, const char *name, ht_error *err) {
    size_t length = strcspn(name, " \n");
    for (size_t i = 0; i < HT_COUNT(sections); i++) {
        if (strlen(sections[i].name) == length && strncmp(sections[i].name, name, length) == 0) {
            sections[i].write(out);
            return HT_OK;
        }
    }
    return ht_fail(err, HT_EINPUT, NULL, "no section is called %.*s", (int)length, name);
}

static ht_code fill(const char *rest, ht_text *out, ht_error *err) {
    for (const char *begin = strstr(rest, BEGIN); begin; begin = strstr(rest, BEGIN)) {
        const char *body = strchr(begin, '\n');
        const char *end = body ? strstr(body, END) : NULL;
        const char *next = body ? strstr(body, BEGIN) : NULL;
        if (!end || (next && next < end))
            return ht_fail(err, HT_EINPUT, NULL, "%.*s has no " END, (int)strcspn(begin, "\n"),
                           begin);
        ht_text_add_bytes(out, rest, (size_t)(body + 1 - rest));
        HT_TRY(add_section(out, begin + strlen(BEGIN), err));
        for (rest = end; rest[-1] != '\n';)
            rest--;
    }
    ht_text_add(out, "%s", rest);
    return HT_OK;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fputs("Usage: fill-template TEMPLATE OUTPUT\n", stderr);
        return HT_EXIT_USAGE;
    }
    ht_error err = {0};
    ht_text filled = {0};
    char *template = NULL;
    ht_code code = ht_text_read_file(argv[1], HT_MIB, &template, &err);
    if (code == HT_OK)
        code = fill(template, &filled, &err);
    if (code == HT_OK)
        code = ht_output_file_write("output", argv[2], filled.data, &err);
    if (code != HT_OK)
        fprintf(stderr, "fill-template: %s: %s\n", argv[1], err.message);
    free(template);
    ht_text_free(&filled);
    return code == HT_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}

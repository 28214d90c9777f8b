#include <stdlib.h>

#include "packaging/fill/describe.h"
#include "packaging/fill/sections.h"

/* Left as they are, roff would set these as typographic signs that cannot be pasted. */
static const char *glyph(char character) {
    switch (character) {
    case '\\':
        return "\\e";
    case '-':
        return "\\-";
    case '\'':
        return "\\(aq";
    case '`':
        return "\\(ga";
    case '~':
        return "\\(ti";
    case '^':
        return "\\(ha";
    default:
        return NULL;
    }
}

/* `before` and `after` are roff, and `text` stays text. */
static void add(ht_text *out, const char *before, const char *text, const char *after) {
    ht_text_add(out, "%s%s", before, *text == '.' ? "\\&" : "");
    for (; *text; text++) {
        const char *name = glyph(*text);
        if (name)
            ht_text_add(out, "%s", name);
        else
            ht_text_add_bytes(out, text, 1);
    }
    ht_text_add(out, "%s", after);
}

void ht_roff_title(ht_text *out) {
    ht_text_add(out, ".TH HNSWTUNE 1 \"\" \"hnswtune %s\" \"User Commands\"\n", HNSWTUNE_VERSION);
}

void ht_roff_commands(ht_text *out) {
    for (const ht_command *const *command = ht_commands; *command; command++) {
        ht_strings forms = {0};
        ht_strings_split(&forms, (*command)->usage, '\n');
        for (size_t i = 0; i < forms.count; i++) {
            add(out, i ? ".TQ\n\\fB" : ".TP\n\\fB", (*command)->name, "\\fR ");
            add(out, "", forms.items[i], "\n");
        }
        add(out, "", (*command)->summary, "\n");
        ht_strings_free(&forms);
    }
}

static void add_commands(ht_text *out, const char *commands) {
    char *list = ht_describe_commands(commands);
    add(out, "For ", list, ".\n");
    free(list);
}

static void add_option(ht_text *out, const ht_option *option) {
    add(out, ".TP\n\\fB\\-\\-", option->name, "\\fR");
    if (option->value)
        add(out, " \\fI", option->value, "\\fR");
    char *description = ht_describe_option(option);
    add(out, "\n", description, "\n");
    free(description);
    if (option->commands)
        add_commands(out, option->commands);
}

void ht_roff_options(ht_text *out) {
    for (const ht_option_group *const *group = ht_option_groups; *group; group++) {
        add(out, ".SS ", (*group)->title, "\n");
        add_commands(out, (*group)->commands);
        if ((*group)->in_requests)
            ht_text_add(out, "These are also the keys of a request.\n");
        for (size_t i = 0; i < (*group)->count; i++)
            add_option(out, &(*group)->options[i]);
    }
}

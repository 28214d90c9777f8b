#include <stdlib.h>

#include "packaging/fill/describe.h"
#include "packaging/fill/sections.h"

#define SPECIAL_IN_CODE "|"
#define SPECIAL_IN_TEXT "|*<\\"

void ht_markdown_commands(ht_text *out) {
    ht_text_add(out, "\n| Command | Does |\n|---|---|\n");
    for (const ht_command *const *command = ht_commands; *command; command++) {
        ht_strings forms = {0};
        ht_strings_split(&forms, (*command)->usage, '\n');
        for (size_t i = 0; i < forms.count; i++) {
            ht_text_add(out, "%s`%s ", i ? "<br>" : "| ", (*command)->name);
            ht_add_escaped(out, forms.items[i], SPECIAL_IN_CODE);
            ht_text_add(out, "`");
        }
        ht_strings_free(&forms);
        ht_text_add(out, " | ");
        ht_add_escaped(out, (*command)->summary, SPECIAL_IN_TEXT);
        ht_text_add(out, " |\n");
    }
    ht_text_add(out, "\n");
}

static void add_option(ht_text *out, const ht_option *option) {
    ht_text_add(out, "| `--%s%s", option->name, option->value ? " " : "");
    ht_add_escaped(out, option->value ? option->value : "", SPECIAL_IN_CODE);
    ht_text_add(out, "` | ");
    char *description = ht_describe_option(option);
    ht_add_escaped(out, description, SPECIAL_IN_TEXT);
    free(description);
    if (option->commands) {
        char *commands = ht_describe_commands(option->commands);
        ht_text_add(out, " *For %s.*", commands);
        free(commands);
    }
    ht_text_add(out, " |\n");
}

void ht_markdown_options(ht_text *out) {
    for (const ht_option_group *const *group = ht_option_groups; *group; group++) {
        char *commands = ht_describe_commands((*group)->commands);
        ht_text_add(out, "\n### %s\n\n*For %s.*%s\n\n| Option | Meaning |\n|---|---|\n",
                    (*group)->title, commands,
                    (*group)->in_requests ? " These are also the keys of a request." : "");
        free(commands);
        for (size_t i = 0; i < (*group)->count; i++)
            add_option(out, &(*group)->options[i]);
    }
    ht_text_add(out, "\n");
}

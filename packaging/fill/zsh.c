#include <stdlib.h>

#include "packaging/fill/describe.h"
#include "packaging/fill/sections.h"

/* Adds `word` as one element of an array, and empties it. */
static void add_element(ht_text *out, ht_text *word) {
    char *text = ht_text_take(word);
    ht_text_add(out, "    \"");
    ht_add_escaped(out, text, "\"$`\\");
    ht_text_add(out, "\"\n");
    free(text);
}

void ht_zsh_commands(ht_text *out) {
    for (const ht_command *const *command = ht_commands; *command; command++) {
        ht_text word = {0};
        ht_text_add(&word, "%s:%s", (*command)->name, (*command)->summary);
        add_element(out, &word);
    }
}

/* In the form that _arguments reads: --NAME=[HELP]:VALUE:ACTION */
static void add_flag(ht_text *out, const ht_option *option) {
    bool takes_value = option->kind != HT_OPTION_SWITCH;
    ht_text word = {0};
    ht_text_add(&word, "--%s%s[", option->name, takes_value ? "=" : "");
    ht_add_escaped(&word, option->help, "[]:\\");
    ht_text_add(&word, "]");
    if (takes_value) {
        char *choices = ht_describe_choices(option);
        ht_text_add(&word, ":");
        ht_add_escaped(&word, option->value, ":\\");
        if (*choices)
            ht_text_add(&word, ":(%s)", choices);
        else
            ht_text_add(&word, ":%s", ht_option_takes_file(option) ? "_files" : " ");
        free(choices);
    }
    add_element(out, &word);
}

void ht_zsh_flags(ht_text *out) {
    for (const ht_command *const *command = ht_commands; *command; command++) {
        ht_text_add(out, "%s) flags=(\n", (*command)->name);
        for (const ht_option_group *const *group = ht_option_groups; *group; group++)
            for (size_t i = 0; i < (*group)->count; i++)
                if (ht_command_uses(*command, *group, &(*group)->options[i]))
                    add_flag(out, &(*group)->options[i]);
        ht_text_add(out, ") ;;\n");
    }
}

#include <stdlib.h>

#include "packaging/fill/describe.h"
#include "packaging/fill/sections.h"

void ht_bash_commands(ht_text *out) {
    for (const ht_command *const *command = ht_commands; *command; command++)
        ht_text_add(out, "    offers+=' %s'\n", (*command)->name);
}

void ht_bash_flags(ht_text *out) {
    for (const ht_command *const *command = ht_commands; *command; command++) {
        ht_text_add(out, "    %s) offers='--help", (*command)->name);
        for (const ht_option_group *const *group = ht_option_groups; *group; group++)
            for (size_t i = 0; i < (*group)->count; i++)
                if (ht_command_uses(*command, *group, &(*group)->options[i]))
                    ht_text_add(out, " --%s", (*group)->options[i].name);
        ht_text_add(out, "' ;;\n");
    }
}

void ht_bash_values(ht_text *out) {
    for (const ht_option_group *const *group = ht_option_groups; *group; group++) {
        for (size_t i = 0; i < (*group)->count; i++) {
            const ht_option *option = &(*group)->options[i];
            if (option->kind == HT_OPTION_SWITCH)
                continue;
            char *choices = ht_describe_choices(option);
            ht_text_add(out, "    --%s) offers='%s' ;;\n", option->name,
                        ht_option_takes_file(option) ? "FILE" : choices);
            free(choices);
        }
    }
}

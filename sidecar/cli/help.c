#include "cli/help.h"

#include <stdlib.h>
#include <string.h>

#define WIDTH 100

static void add_overview(ht_text *out) {
    ht_text_add(out,
                "hnswtune measures the true recall of HNSW indexes in Milvus, and tunes them.\n"
                "\nUsage: hnswtune COMMAND [OPTION...]\n\nCommands:\n");
    for (const ht_command *const *command = ht_commands; *command; command++) {
        char *label = ht_format("  %-10s", (*command)->name);
        ht_text_add_wrapped(out, label, (*command)->summary, WIDTH);
        free(label);
    }
    ht_text_add(out,
                "\nStart with: hnswtune audit COLLECTION --min-recall 0.95\n"
                "`hnswtune COMMAND --help` lists a command's options; --version the version.\n"
                "\nExit status: 0 target met, 1 internal error, 2 bad usage or input, 3 target "
                "not met,\n4 a server is away or refuses, 130 interrupted.\n");
}

/* Frees `spelling`. */
static void add_option(ht_text *out, char *spelling, const ht_option *option) {
    char *label = ht_format("  %-28s ", spelling);
    char *help = option->fallback ? ht_format("%s (default %s)", option->help, option->fallback)
                                  : ht_format("%s", option->help);
    ht_text_add_wrapped(out, label, help, WIDTH);
    free(help);
    free(label);
    free(spelling);
}

static void add_flags(ht_text *out, const ht_command *command, const ht_option_group *group) {
    size_t shown = 0;
    for (size_t i = 0; i < group->count; i++) {
        const ht_option *option = &group->options[i];
        if (!ht_command_uses(command, group, option))
            continue;
        if (shown++ == 0)
            ht_text_add(out, "\n%s:\n", group->title);
        add_option(out, ht_format("--%s %s", option->name, option->value ? option->value : ""),
                   option);
    }
}

/* A key that is also a flag of the command, such as the collection, is left to the flag. */
static void add_keys(ht_text *out, const ht_command *command, const ht_option_group *group) {
    ht_text_add(out, "\n%s keys:\n", group->title);
    for (size_t i = 0; i < group->count; i++) {
        const ht_option *option = &group->options[i];
        if (!ht_command_uses(command, group, option))
            add_option(out,
                       ht_format("%s=%s", option->name, option->value ? option->value : "true"),
                       option);
    }
}

static bool is_own(const ht_command *command, const ht_option_group *group) {
    return strcmp(group->commands, command->name) == 0;
}

static void add_command(ht_text *out, const ht_command *command) {
    ht_strings forms = {0};
    ht_strings_split(&forms, command->usage, '\n');
    for (size_t i = 0; i < forms.count; i++)
        ht_text_add(out, "%s hnswtune %s %s\n", i ? "      " : "Usage:", command->name,
                    forms.items[i]);
    ht_strings_free(&forms);
    ht_text_add(out, "\n");
    ht_text_add_wrapped(out, "", command->summary, WIDTH);
    const ht_option_group *const *group;
    for (group = ht_option_groups; *group; group++)
        if (is_own(command, *group))
            add_flags(out, command, *group);
    for (group = ht_option_groups; *group; group++)
        if (!is_own(command, *group))
            add_flags(out, command, *group);
    for (group = ht_option_groups; *group; group++)
        if (command->takes_request && (*group)->in_requests)
            add_keys(out, command, *group);
    ht_text_add(out, "\nEach option is a variable too: --min-recall is HNSWTUNE_MIN_RECALL.\n");
}

char *ht_help_text(const ht_command *command) {
    ht_text out = {0};
    if (command)
        add_command(&out, command);
    else
        add_overview(&out);
    return ht_text_take(&out);
}

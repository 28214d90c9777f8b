#include "cli/arguments.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/suggest.h"

static char *variable_of(const ht_option *option) {
    char *name = ht_format("HNSWTUNE_%s", option->name);
    for (char *at = name; *at; at++)
        *at = (char)(*at == '-' ? '_' : toupper((unsigned char)*at));
    return name;
}

static ht_code find_command(const char *name, const ht_command **out, ht_error *err) {
    ht_suggestion suggestion = {.typed = name};
    for (const ht_command *const *command = ht_commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0) {
            *out = *command;
            return HT_OK;
        }
        ht_suggestion_consider(&suggestion, (*command)->name);
    }
    ht_suggestion_consider(&suggestion, "help");
    ht_suggestion_consider(&suggestion, "--version");
    ht_error_set(err, HT_EINPUT, "`hnswtune --help` lists the commands", "unknown command \"%s\"",
                 name);
    if (suggestion.best)
        ht_hint(err, "did you mean %s?", suggestion.best);
    return HT_EINPUT;
}

/* Never a flag that the command would ignore. */
static const char *suggest_flag(const ht_command *command, const char *mistyped) {
    ht_suggestion suggestion = {.typed = mistyped};
    for (const ht_option_group *const *group = ht_option_groups; *group; group++)
        for (size_t i = 0; i < (*group)->count; i++)
            if (!command || ht_command_uses(command, *group, &(*group)->options[i]))
                ht_suggestion_consider(&suggestion, (*group)->options[i].name);
    ht_suggestion_consider(&suggestion, "help");
    ht_suggestion_consider(&suggestion, "version");
    return suggestion.best;
}

/* `command` is NULL while none has been read. */
static ht_code find_flag(const ht_command *command, const char *word, const ht_option **out,
                         ht_error *err) {
    size_t dashes = strspn(word, "-"), length = strcspn(word, "=");
    char *name = ht_format("%.*s", (int)(length - dashes), word + dashes);
    *out = dashes == 2 || strlen(name) == 1 ? ht_option_find(name, NULL) : NULL;
    if (!*out) {
        const char *similar = suggest_flag(command, name);
        /* Without its value, which may be a secret. */
        ht_error_set(err, HT_EINPUT, NULL, "unknown option %.*s", (int)length, word);
        if (similar)
            ht_hint(err, "did you mean --%s?", similar);
        else
            ht_hint(err, "`hnswtune %s --help` lists the options",
                    command ? command->name : "COMMAND");
    }
    free(name);
    return *out ? HT_OK : HT_EINPUT;
}

/* Reads the flag at argv[*at], and moves *at past its value if that is a word of its own. */
static ht_code read_flag(const ht_command *command, int argc, char **argv, int *at,
                         ht_options *options, ht_error *err) {
    const ht_option *option;
    HT_TRY(find_flag(command, argv[*at], &option, err));
    char *value = strchr(argv[*at], '=');
    if (value)
        value++;
    else if (option->kind != HT_OPTION_SWITCH && *at + 1 < argc &&
             !ht_text_starts_with(argv[*at + 1], "--"))
        value = argv[++*at];
    else if (option->kind != HT_OPTION_SWITCH) {
        ht_error_set(err, HT_EINPUT, NULL, "--%s needs a value", option->name);
        ht_hint(err, "write --%s %s", option->name, option->value);
        return HT_EINPUT;
    }
    if (ht_options_set(options, option, value ? value : "true", err) != HT_OK)
        return ht_wrap(err, "--%s", option->name);
    if (value && (option->kind == HT_OPTION_SECRET || (strchr(value, ':') && strpbrk(value, "@?"))))
        memset(value, 'x', strlen(value));
    return HT_OK;
}

/* An empty variable counts as unset. */
static ht_code read_variable(const ht_option *option, ht_options *options, ht_error *err) {
    char *name = variable_of(option);
    const char *value = getenv(name);
    ht_code code = HT_OK;
    if (value && *value && ht_options_set(options, option, value, err) != HT_OK)
        code = ht_wrap(err, "%s", name);
    free(name);
    return code;
}

/* A flag wins, so its variable is not even parsed. Another command's variable is parsed and then
 * dropped, so that it cannot clash with this command's options. */
static ht_code read_variables(const ht_command *command, ht_options *options, ht_error *err) {
    ht_options *dropped = ht_options_new();
    ht_code code = HT_OK;
    for (const ht_option_group *const *group = ht_option_groups; *group; group++) {
        for (size_t i = 0; code == HT_OK && i < (*group)->count; i++) {
            const ht_option *option = &(*group)->options[i];
            bool used = ht_command_uses(command, *group, option);
            if (!ht_options_given(options, option->name))
                code = read_variable(option, used ? options : dropped, err);
        }
    }
    ht_options_free(dropped);
    return code;
}

static ht_code read_word(const char *word, ht_intent *intent, ht_invocation *call, ht_error *err) {
    if (!intent->command && strcmp(word, "help") == 0)
        intent->help = true;
    else if (!intent->command)
        return find_command(word, &intent->command, err);
    else if (call->arguments.count < intent->command->max_arguments)
        ht_strings_add(&call->arguments, "%s", word);
    else
        return ht_fail(err, HT_EINPUT,
                       "options are written --NAME VALUE; quote a value with spaces",
                       "unexpected argument \"%s\"", word);
    return HT_OK;
}

ht_code ht_arguments_read(int argc, char **argv, ht_intent *intent, ht_invocation *call,
                          ht_error *err) {
    bool flags_ended = false;
    for (int at = 1; at < argc; at++) {
        const char *word = argv[at];
        if (flags_ended || word[0] != '-' || !word[1])
            HT_TRY(read_word(word, intent, call, err));
        else if (strcmp(word, "--") == 0)
            flags_ended = true;
        else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
            intent->help = true;
        else if (strcmp(word, "--version") == 0)
            intent->version = true;
        else
            HT_TRY(read_flag(intent->command, argc, argv, &at, call->options, err));
    }
    if (intent->help || intent->version)
        return HT_OK;
    if (!intent->command)
        return ht_fail(err, HT_EINPUT, "try `hnswtune audit COLLECTION`, or `hnswtune --help`",
                       "no command is given");
    return read_variables(intent->command, call->options, err);
}

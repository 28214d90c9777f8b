#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "cli/arguments.h"
#include "cli/command.h"
#include "common/log.h"
#include "common/memory.h"
#include "workload/blas.h"

/* More than a thread's stack, or the largest reply that gRPC takes. */
#define LIBRARY_NEEDS_BYTES (64 * HT_MIB)

/* What --help prints. */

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

/* Of one command, or the overview if it is NULL. The caller frees it. */
static char *help_text(const ht_command *command) {
    ht_text out = {0};
    if (command)
        add_command(&out, command);
    else
        add_overview(&out);
    return ht_text_take(&out);
}

static ht_stop signalled;
static atomic_long first_signal_s;

/* The first signal asks for the best so far and a clean-up, and a later one ends the process.
 * One Ctrl-C can arrive twice at once, from the terminal and from a wrapper that passes it on. */
static void on_signal(int number) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!atomic_exchange(&signalled.requested, true))
        atomic_store(&first_signal_s, now.tv_sec);
    else if (number == SIGINT && now.tv_sec > atomic_load(&first_signal_s) + 1)
        _exit(HT_EXIT_INTERRUPTED);
}

static void handle_signals(void) {
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART}, hangup;
    sigfillset(&action.sa_mask);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* nohup */
        sigaction(SIGHUP, &action, NULL);
    /* A closed pipe must not end the process while it has scratch data. */
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
}

static int report_error(const ht_error *err) {
    fprintf(stderr, "hnswtune: %s\n", err->message);
    if (*err->hint)
        fprintf(stderr, "hint: %s\n", err->hint);
    switch (err->code) {
    case HT_EINPUT:
        return HT_EXIT_USAGE;
    case HT_EUNAVAILABLE:
    case HT_EREFUSED:
        return HT_EXIT_SERVER;
    case HT_ECANCELLED:
        return HT_EXIT_INTERRUPTED;
    case HT_EBUDGET:
        return HT_EXIT_NOT_MET;
    default:
        return HT_EXIT_INTERNAL;
    }
}

static ht_code dispatch(const ht_intent *intent, ht_invocation *call, int *status, ht_error *err) {
    if (intent->version) {
        puts("hnswtune " HNSWTUNE_VERSION);
    } else if (intent->help) {
        char *help = help_text(intent->command);
        fputs(help, stdout);
        free(help);
    } else {
        handle_signals();
        ht_log_configure(HT_LOG_PLAIN, call->options->output.verbose ? HT_LOG_DEBUG : HT_LOG_INFO);
        call->command = intent->command;
        HT_TRY(intent->command->run(call, status, err));
    }
    if ((fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE)
        return ht_fail(err, HT_EINTERNAL, "check where standard output goes",
                       "cannot write the result: %s", strerror(errno));
    return HT_OK;
}

/* A closed stream's number would go to the next file or socket, and our messages into that. The
 * placeholder is read-only, so that a result that goes nowhere is still an error. */
static void reserve_closed_streams(void) {
    int descriptor;
    do
        descriptor = open("/dev/null", O_RDONLY);
    while (descriptor >= 0 && descriptor <= STDERR_FILENO);
    if (descriptor >= 0)
        close(descriptor);
}

/* The loader calls this before any library's constructor. */
__attribute__((used, section(".preinit_array"))) static void (*const before_libraries)(void) =
    ht_blas_before_loading;

/* gRPC aborts without a word when it gets no memory or no thread. Returning lets it. */
static void on_abort(int number) {
    (void)number;
    if (!ht_memory_has_room(LIBRARY_NEEDS_BYTES))
        ht_out_of_memory();
}

static void prepare_for_memory_limit(void) {
    ht_blas_after_loading();
    if (!ht_memory_limit())
        return;
#ifdef __GLIBC__
    mallopt(M_ARENA_MAX, 1); /* each further one would take 64 MiB of the limit */
#endif
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = on_abort}, NULL);
}

int main(int argc, char **argv) {
    reserve_closed_streams();
    prepare_for_memory_limit();
    ht_invocation call = {.options = ht_options_new(), .stop = &signalled};
    ht_intent intent = {0};
    ht_error err = {0};
    int status = HT_EXIT_MET;
    if (ht_arguments_read(argc, argv, &intent, &call, &err) != HT_OK ||
        dispatch(&intent, &call, &status, &err) != HT_OK)
        status = report_error(&err);
    ht_strings_free(&call.arguments);
    ht_options_free(call.options);
    return status;
}

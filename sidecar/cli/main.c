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
#include "cli/help.h"
#include "common/log.h"
#include "common/memory.h"
#include "workload/blas.h"

/* More than a thread's stack, or the largest reply that gRPC takes. */
#define LIBRARY_NEEDS_BYTES (64 * HT_MIB)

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
        char *help = ht_help_text(intent->command);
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

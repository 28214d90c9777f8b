#include "operator/request/annotate.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/command.h"
#include "common/json.h"

static void print_outcome(const char *published, const ht_options *options) {
    bool removed = options->operating.remove;
    if (options->output.json) {
        char *quoted = ht_json_quote(published);
        printf("{\"name\": %s, \"removed\": %s}\n", quoted, removed ? "true" : "false");
        free(quoted);
    } else if (removed) {
        printf("Withdrew the request %s.\n", published);
    } else {
        printf("Asked for %s. The operator publishes %s.state and %s.ef.\n", published, published,
               published);
    }
}

/* Such a flag would look like a part of the request, and be lost. */
static ht_code refuse_key_flags(const ht_options *options, ht_error *err) {
    for (size_t i = 0; i < options->given_count; i++) {
        const ht_option *option = options->given[i].option;
        const ht_option_group *group;
        ht_option_find(option->name, &group);
        if (group->in_requests && strcmp(option->name, "database") != 0 &&
            strcmp(option->name, "collection") != 0)
            return ht_fail(err, HT_EINPUT, "write it in the request, like min-recall=0.95,k=10",
                           "--%s is a key of the request, not a flag of annotate", option->name);
    }
    return HT_OK;
}

static ht_code annotate(ht_invocation *call, int *status, ht_error *err) {
    (void)status;
    const ht_options *options = call->options;
    HT_TRY(refuse_key_flags(options, err));
    HT_TRY(ht_invocation_finish(call, err));
    const char *text = call->arguments.count > 1 ? ht_text_trim(call->arguments.items[1]) : NULL;
    if (!options->workload.collection)
        return ht_fail(err, HT_EINPUT, "write `hnswtune annotate COLLECTION min-recall=0.95`",
                       "no collection is given");
    if (options->operating.remove && text)
        return ht_fail(err, HT_EINPUT, "leave one of them out", "--remove takes no request");
    if (!options->operating.remove && (!text || !*text))
        return ht_fail(err, HT_EINPUT, "write one such as min-recall=0.95,k=10, or give --remove",
                       "no request is given");
    char *published;
    ht_code code = ht_annotate(options, text, call->stop, &published, err);
    if (code == HT_OK)
        print_outcome(published, options);
    free(published);
    return code;
}

const ht_command ht_annotate_command = {
    .name = "annotate",
    .usage = "COLLECTION KEY=VALUE,... [--name NAME] [OPTION...]\n"
             "COLLECTION --remove [--name NAME] [OPTION...]",
    .summary = "Ask the operator to tune a collection, by writing a request into its properties.",
    .max_arguments = 2,
    .takes_request = true,
    .run = annotate,
};

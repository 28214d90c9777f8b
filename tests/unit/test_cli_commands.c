#include "cli/command.h"
#include "support/check.h"

static void check_names(const char *owner, const char *commands) {
    ht_strings known = {0}, named = {0};
    for (const ht_command *const *command = ht_commands; *command; command++)
        ht_strings_add(&known, "%s", (*command)->name);
    ht_strings_split(&named, commands ? commands : "", ' ');
    if (named.count == 0)
        fail_msg("%s is for no command", owner);
    for (size_t i = 0; i < named.count; i++)
        if (!ht_strings_contain(&known, named.items[i]))
            fail_msg("%s is for %s, which is no command", owner, named.items[i]);
    ht_strings_free(&named);
    ht_strings_free(&known);
}

static void every_option_is_for_commands_that_exist(void **state) {
    (void)state;
    for (const ht_option_group *const *group = ht_option_groups; *group; group++) {
        check_names((*group)->title, (*group)->commands);
        for (size_t i = 0; i < (*group)->count; i++)
            if ((*group)->options[i].commands)
                check_names((*group)->options[i].name, (*group)->options[i].commands);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_option_is_for_commands_that_exist),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#define _XOPEN_SOURCE 700 // NOLINT: for realpath

#include "cli/output_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/random.h"
#include "common/text.h"

/* Both return 0 or an errno. */
static int write_and_close(FILE *file, const char *text) {
    if (!file)
        return errno;
    bool written = fputs(text, file) >= 0 && fflush(file) == 0 &&
                   (fsync(fileno(file)) == 0 || errno == EINVAL); /* as from a pipe */
    int cause = written ? 0 : errno;
    return fclose(file) != 0 && written ? errno : cause;
}

/* Without `text` it only tries whether it could. */
static int replace_file(const char *path, const char *text) {
    char *target = realpath(path, NULL); /* so that a link stays one */
    char *draft = ht_format("%s.%08x.tmp", target ? target : path, (unsigned)ht_random_unique());
    int cause = write_and_close(fopen(draft, "wx"), text ? text : "");
    if (!cause && text && rename(draft, target ? target : path) != 0)
        cause = errno;
    unlink(draft);
    free(draft);
    free(target);
    return cause;
}

ht_code ht_output_file_write(const char *option, const char *path, const char *text,
                             ht_error *err) {
    struct stat status;
    int cause = 0;
    if (stat(path, &status) != 0 || S_ISREG(status.st_mode))
        cause = replace_file(path, text);
    else if (S_ISDIR(status.st_mode))
        cause = EISDIR;
    else if (text) /* a pipe or a device must not be replaced */
        cause = write_and_close(fopen(path, "w"), text);
    if (!cause)
        return HT_OK;
    ht_error_set(err, HT_EINPUT, NULL, "cannot write %s: %s", path, strerror(cause));
    return ht_hint(err, "give --%s a file in a folder that you may write to", option);
}

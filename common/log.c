#include "common/log.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/json.h"
#include "common/text.h"

#define ERASE_LINE "\r\033[K"

static struct {
    pthread_mutex_t lock;
    ht_log_style style;
    ht_log_level least;
    char status[512];
} sink = {.lock = PTHREAD_MUTEX_INITIALIZER, .least = HT_LOG_INFO};

void ht_log_configure(ht_log_style style, ht_log_level least) {
    pthread_mutex_lock(&sink.lock);
    sink.style = style;
    sink.least = least;
    pthread_mutex_unlock(&sink.lock);
}

static void write_line(ht_log_level level, const char *message) {
    static const char *const names[] = {"debug", "info", "warning", "error"};
    ht_timestamp now = ht_clock_format(ht_clock_unix_s(), 3);
    if (sink.style == HT_LOG_JSON) {
        char *quoted = ht_json_quote(message);
        fprintf(stderr, "{\"time\":\"%s\",\"level\":\"%s\",\"message\":%s}\n", now.text,
                names[level], quoted);
        free(quoted);
    } else if (sink.style == HT_LOG_TEXT) {
        fprintf(stderr, "%s %s: %s\n", now.text, names[level], message);
    } else {
        bool labelled = level != HT_LOG_INFO;
        fprintf(stderr, "%s%s%s%s\n%s", *sink.status ? ERASE_LINE : "",
                labelled ? names[level] : "", labelled ? ": " : "", message, sink.status);
    }
}

void ht_log(ht_log_level level, const char *format, ...) {
    pthread_mutex_lock(&sink.lock);
    if (level >= sink.least) {
        ht_text message = {0};
        va_list args;
        va_start(args, format);
        ht_text_vadd(&message, format, args);
        va_end(args);
        ht_text_make_printable(message.data);
        write_line(level, message.data);
        ht_text_free(&message);
    }
    pthread_mutex_unlock(&sink.lock);
}

void ht_log_status(const char *line) {
    pthread_mutex_lock(&sink.lock);
    if (*line || *sink.status)
        fprintf(stderr, ERASE_LINE "%s", line);
    ht_text_copy(sink.status, sizeof sink.status, line);
    pthread_mutex_unlock(&sink.lock);
}

/* An error is a value: each layer adds what it was doing, and only the top prints it. */
#ifndef HT_COMMON_ERROR_H
#define HT_COMMON_ERROR_H

#define HT_FORMAT(fmt, first) __attribute__((format(printf, fmt, first)))

typedef enum {
    HT_OK,
    HT_EINTERNAL,    /* our own fault, or this machine's (memory, disk) */
    HT_EINPUT,       /* the user must change an option, a file or the collection */
    HT_EUNAVAILABLE, /* a server is away or too slow; trying later may work */
    HT_EREFUSED,     /* a server answered no, or nonsense */
    HT_ECANCELLED,   /* a signal or the operator stopped the work */
    HT_EBUDGET,      /* the time allowed ran out */
} ht_code;

typedef struct {
    ht_code code;
    char message[640]; /* one line, in lower case: "building M=24: cannot reach Milvus" */
    char hint[384];    /* what to do next; may be empty */
} ht_error;

void ht_error_set(ht_error *err, ht_code code, const char *hint, const char *format, ...)
    HT_FORMAT(4, 5);

/* Sets err and yields `code`, so that failing is one statement. `hint` may be NULL.
 * A macro, so that static analysis sees the result; `code` is evaluated twice. */
#define ht_fail(err, code, ...) (ht_error_set(err, code, __VA_ARGS__), (code))

/* Both return err->code. ht_wrap prepends "context: "; ht_hint replaces the hint. */
ht_code ht_wrap(ht_error *err, const char *format, ...) HT_FORMAT(2, 3);
ht_code ht_hint(ht_error *err, const char *format, ...) HT_FORMAT(2, 3);

/* Returns from the caller on failure. Only for functions that hold nothing to release. */
#define HT_TRY(call)                                                                               \
    do {                                                                                           \
        ht_code ht_try_code = (call);                                                              \
        if (ht_try_code != HT_OK)                                                                  \
            return ht_try_code;                                                                    \
    } while (0)

#endif

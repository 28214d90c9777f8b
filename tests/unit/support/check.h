/* cmocka, with the headers it needs first and the assertions it lacks. */
#ifndef HT_TEST_CHECK_H
#define HT_TEST_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/error.h"
#include "common/memory.h"

/* Each names the failing case, for tests that loop over a table. */
void check_near(const char *name, double want, double got, double tolerance);
void check_contains(const char *text, const char *part);
void check_ok(ht_code code, const ht_error *err);

#endif

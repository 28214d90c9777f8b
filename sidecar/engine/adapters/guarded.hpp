/* Where exceptions end. */
#ifndef HT_ENGINE_ADAPTERS_GUARDED_HPP
#define HT_ENGINE_ADAPTERS_GUARDED_HPP

#include <cstring>
#include <exception>
#include <new>

extern "C" {
#include "engine/library.h"
}

template <typename Work> ht_code ht_guarded(ht_error *err, Work work) noexcept {
    const char *hint = "free some memory, or lower --trial-rows or the top of --m-range";
    try {
        work();
        return HT_OK;
    } catch (const std::bad_alloc &) {
        return ht_fail(err, HT_EINTERNAL, hint, "out of memory");
    } catch (const std::exception &fault) {
        bool no_memory = strstr(fault.what(), "Not enough memory"); /* hnswlib, after a malloc */
        return ht_fail(err, HT_EINTERNAL, no_memory ? hint : nullptr, "%s", fault.what());
    } catch (...) {
        return ht_fail(err, HT_EINTERNAL, nullptr, "the library failed without saying why");
    }
}

#endif

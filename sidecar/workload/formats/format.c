#include "workload/formats/format.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "common/memory.h"

ht_code ht_input_read(const ht_input *input, uint64_t offset, void *out, size_t bytes,
                      ht_error *err) {
    for (size_t done = 0; done < bytes;) {
        ssize_t got =
            pread(input->descriptor, (char *)out + done, bytes - done, (off_t)(offset + done));
        if (got == 0)
            return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED,
                           "the file is truncated after %" PRIu64 " bytes", offset + done);
        if (got < 0 && errno != EINTR)
            return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "cannot read: %s", strerror(errno));
        done += (size_t)HT_MAX(got, 0);
    }
    return HT_OK;
}

ht_code ht_input_set_dim(ht_input *input, int64_t dim, ht_error *err) {
    if (dim < 1 || dim > HT_MAX_DIM)
        return ht_fail(err, HT_EINPUT, "check the file's format, and that each row is one vector",
                       "its vectors have %" PRId64 " dimensions, outside 1 to %d", dim, HT_MAX_DIM);
    input->dim = (size_t)dim;
    return HT_OK;
}

bool ht_number_type_known(ht_number_type type) {
    bool whole = type.bytes == 1 || type.bytes == 2 || type.bytes == 4 || type.bytes == 8;
    if (type.kind == 'f')
        return (whole && type.bytes > 1) || type.bytes == sizeof(long double);
    return type.kind == 'b' ? type.bytes == 1 : whole && (type.kind == 'i' || type.kind == 'u');
}

static float decode_number(ht_number_type type, const uint8_t *stored) {
    union {
        uint8_t bytes[sizeof(long double)];
        uint64_t whole;
        float single;
        double twice;
        long double extended;
    } number = {{0}};
    for (size_t i = 0; i < type.bytes; i++)
        number.bytes[i] = stored[type.big_endian ? type.bytes - 1 - i : i];
    if (type.kind == 'i' && number.bytes[type.bytes - 1] >= 0x80) {
        memset(number.bytes + type.bytes, 0xFF, sizeof number.bytes - type.bytes);
        return (float)(int64_t)number.whole;
    }
    if (type.kind != 'f')
        return (float)number.whole;
    if (type.bytes == 2) {
        float value;
        ht_vectors_decode(HT_FLOAT16, number.bytes, 1, 1, &value);
        return value;
    }
    if (type.bytes == sizeof(float))
        return number.single;
    return type.bytes == sizeof(double) ? (float)number.twice : (float)number.extended;
}

void ht_numbers_decode(ht_number_type type, const void *stored, size_t count, float *out,
                       size_t stride) {
    if (type.kind == 'f' && type.bytes <= sizeof(float) && !type.big_endian && stride == 1) {
        ht_vectors_decode(type.bytes == 2 ? HT_FLOAT16 : HT_FLOAT32, stored, 1, count, out);
        return;
    }
    for (size_t i = 0; i < count; i++)
        out[i * stride] = decode_number(type, (const uint8_t *)stored + i * type.bytes);
}

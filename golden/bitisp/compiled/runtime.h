/* What the stages, and the code that runs them, have in common. */

#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* C99 leaves these three to the compiler. */
typedef char a_right_shift_keeps_the_sign[(-1 >> 1) == -1 ? 1 : -1];
typedef char an_int_has_32_bits[sizeof(int) >= 4 ? 1 : -1];
typedef char a_float_is_ieee_754[FLT_RADIX == 2 && FLT_MANT_DIG == 24 ? 1 : -1];

/* Marks a loop in which no turn depends on another. */
#ifndef INDEPENDENT
#define INDEPENDENT
#endif

/* Some simulators compile every source as C++. */
#if defined(__cplusplus) && !defined(restrict)
#define restrict __restrict
#endif

#define MOST_CHANNELS 3

/* Memory that lasts for one frame. */
typedef union allocation {
    union allocation *next;
    int64_t aligned;
} allocation;

typedef struct {
    allocation *last;
    int failed;
} arena;

/* The memory is zeroed. */
static inline void *allocate(arena *memory, int64_t count, size_t size) {
    const uint64_t bytes = sizeof(allocation) + (uint64_t)(count > 0 ? count : 1) * size;
    allocation *block = bytes > PTRDIFF_MAX ? NULL : (allocation *)calloc(1, (size_t)bytes);
    if (!block) {
        memory->failed = 1;
        return NULL;
    }
    block->next = memory->last;
    memory->last = block;
    return block + 1;
}

#define ALLOCATE(memory, type, count) ((type *)allocate(memory, count, sizeof(type)))

/* A frame in memory. A sample has 2 or 4 bytes, and strides count samples. */
typedef struct {
    void *data;
    int32_t width, height, bytes;
    ptrdiff_t row_stride, pixel_stride, channel_stride;
} image;

typedef struct {
    int32_t width, height, input_width, input_height;
} frame_sizes;

/* One step down a band of rows. `in` has, for each channel, the rows from y - margin to
 * y + margin, each with its margins. Steps before `first` only fill a stage's line buffers. */
typedef struct {
    int32_t y, first, last;
    const void *const *in;
    void *const *out;
    const image *whole; /* The input of a stage that changes the size. Its channels are planes. */
} row_step;

typedef enum { MIRROR, REPLICATE, ZERO } border_rule;

/* `stage` holds settings, tables and state; `frame` what is computed once a frame; and `band` the
 * line buffers and sums of some rows. A result other than 0 means that a value left its range. */
typedef struct {
    int32_t margin, block, input_bits, input_channels, output_bits, output_channels, resizes;
    border_rule border;
    void *(*open_frame)(arena *, const frame_sizes *);
    void *(*open_band)(arena *, const void *frame);
    int (*begin)(const void *stage, void *frame);
    int (*compute)(const void *stage, const void *frame, void *band, const row_step *);
    /* NULL if it measures nothing. `accumulate` gets one row of each channel, with no margins. */
    int (*accumulate)(const void *stage, const void *frame, void *band, const row_step *);
    void (*merge)(void *band, const void *other);
    int (*update)(void *stage, void *frame, const void *band);
} stage_type;

/* Runs a chain of stages row by row, so that what passes between them stays in the cache.
 *
 * A frame is cut into bands of rows, which may run at the same time. Only the first stage of a
 * chain may change the frame's size. */

#ifndef ENTRY
#define ENTRY static
#endif

typedef struct {
    const stage_type *type;
    void *stage;
    int32_t bypassed;
} chain_link;

/* One stage in one band. The last of a band has no stage, and holds the output row. */
typedef struct {
    void *band;
    char *lines; /* The input's last rows, and then a row of zeros. */
    const void **rows;
    int32_t margin, channels, bytes;
    int32_t first, next; /* Of the rows that it computes. */
    int32_t next_input;
} line_buffer;

typedef struct {
    int32_t first, last, fault;
    line_buffer *buffers;
} band_run;

typedef struct {
    const chain_link *links;
    int32_t count, input_bits, band_count, fault;
    image in, out;
    void **frames;
    band_run *bands;
    arena memory;
} chain_run;

static int32_t bytes_for(int32_t bits) { return bits > 16 ? 4 : 2; }

static char *sample_at(const image *frame, int32_t channel, int32_t y) {
    return (char *)frame->data +
           (channel * frame->channel_stride + y * frame->row_stride) * frame->bytes;
}

/* The start of the margin of an input row, or with y below 0 of the row of zeros. */
static char *line_at(const line_buffer *buffer, int32_t width, int32_t channel, int32_t y) {
    const int32_t depth = 2 * buffer->margin + 1;
    const ptrdiff_t line = y < 0 ? buffer->channels * depth : channel * depth + y % depth;
    return buffer->lines + line * (width + 2 * buffer->margin) * buffer->bytes;
}

static char *pixels_at(const line_buffer *buffer, int32_t width, int32_t channel, int32_t y) {
    return line_at(buffer, width, channel, y) + buffer->margin * buffer->bytes;
}

/* The place in a side of the frame that stands for `place`, or -1 for a zero. */
static int32_t inside(border_rule border, int32_t place, int32_t length) {
    if (place >= 0 && place < length) return place;
    if (border == MIRROR) return place < 0 ? -place : 2 * (length - 1) - place;
    if (border == REPLICATE) return place < 0 ? 0 : length - 1;
    return -1;
}

typedef struct {
    void *data;
    int32_t bytes;
    ptrdiff_t stride;
} samples;

#define COPY(to_type, from_type)                                                                   \
    for (int32_t x = 0; x < width; x++)                                                            \
    ((to_type *)to.data)[x * to.stride] =                                                          \
        (to_type)((((const from_type *)from.data)[x * from.stride] & mask) << up >> down)

/* Keeps the lowest `bits` of each sample, and then makes it `gained` bits deeper. */
static void copy(samples to, samples from, int32_t width, int32_t bits, int32_t gained) {
    const uint32_t mask = UINT32_MAX >> (32 - bits);
    const int up = gained > 0 ? gained : 0, down = gained < 0 ? -gained : 0;
    if (to.bytes == 2 && from.bytes == 2 && to.stride == 1 && from.stride == 1 && !gained) {
        uint16_t *const restrict out = (uint16_t *)to.data;
        const uint16_t *const restrict in = (const uint16_t *)from.data;
        for (int32_t x = 0; x < width; x++) out[x] = (uint16_t)(in[x] & mask);
    } else if (to.bytes == 2) {
        if (from.bytes == 2) COPY(uint16_t, uint16_t);
        else COPY(uint16_t, uint32_t);
    } else {
        if (from.bytes == 2) COPY(uint32_t, uint16_t);
        else COPY(uint32_t, uint32_t);
    }
}

static int is_packed_rgb(const image *frame, const line_buffer *buffer) {
    return frame->bytes == 2 && buffer->bytes == 2 && buffer->channels == 3 &&
           frame->pixel_stride == 3 && frame->channel_stride == 1;
}

static void split_rgb(const uint16_t *restrict in, uint16_t *restrict r, uint16_t *restrict g,
                      uint16_t *restrict b, ptrdiff_t width) {
    for (ptrdiff_t x = 0; x < width; x++)
        r[x] = in[3 * x], g[x] = in[3 * x + 1], b[x] = in[3 * x + 2];
}

static void join_rgb(uint16_t *restrict out, const uint16_t *restrict r,
                     const uint16_t *restrict g, const uint16_t *restrict b, ptrdiff_t width) {
    for (ptrdiff_t x = 0; x < width; x++)
        out[3 * x] = r[x], out[3 * x + 1] = g[x], out[3 * x + 2] = b[x];
}

static void load_row(const chain_run *run, const line_buffer *buffer, int32_t y, void *const *to) {
    const image *in = &run->in;
    if (is_packed_rgb(in, buffer)) {
        split_rgb((uint16_t *)(void *)sample_at(in, 0, y), (uint16_t *)to[0], (uint16_t *)to[1],
                  (uint16_t *)to[2], in->width);
        return;
    }
    for (int32_t c = 0; c < buffer->channels; c++)
        copy((samples){to[c], buffer->bytes, 1},
             (samples){sample_at(in, c, y), in->bytes, in->pixel_stride}, in->width,
             run->input_bits, 0);
}

static void store_row(const image *out, const line_buffer *buffer, int32_t y, void *const *from) {
    if (is_packed_rgb(out, buffer)) {
        join_rgb((uint16_t *)(void *)sample_at(out, 0, y), (uint16_t *)from[0], (uint16_t *)from[1],
                 (uint16_t *)from[2], out->width);
        return;
    }
    for (int32_t c = 0; c < buffer->channels; c++)
        copy((samples){sample_at(out, c, y), out->bytes, out->pixel_stride},
             (samples){from[c], buffer->bytes, 1}, out->width, 8 * buffer->bytes, 0);
}

static void fill_margins(const line_buffer *buffer, border_rule border, char *row, int32_t width) {
    const ptrdiff_t size = buffer->bytes;
    for (int32_t n = 1; border != ZERO && n <= buffer->margin; n++) {
        const int32_t left = -n, right = width - 1 + n;
        memcpy(row + left * size, row + inside(border, left, width) * size, (size_t)size);
        memcpy(row + right * size, row + inside(border, right, width) * size, (size_t)size);
    }
}

static void next_row(const chain_run *run, band_run *band, int32_t index, void *const *out);

/* Bring the next input row of a stage into its line buffer, and have the stage measure it. */
static void receive_row(const chain_run *run, band_run *band, int32_t index) {
    const chain_link *link = &run->links[index];
    line_buffer *buffer = &band->buffers[index];
    const int32_t width = run->out.width, y = buffer->next_input++;
    void *row[MOST_CHANNELS] = {0};
    for (int32_t c = 0; c < buffer->channels; c++) row[c] = pixels_at(buffer, width, c, y);
    if (index) next_row(run, band, index - 1, row);
    else load_row(run, buffer, y, row);
    if (index == run->count) {
        store_row(&run->out, buffer, y, row);
        return;
    }
    for (int32_t c = 0; c < buffer->channels; c++)
        fill_margins(buffer, link->type->border, (char *)row[c], width);
    if (link->type->accumulate && !link->bypassed && y >= band->first && y <= band->last) {
        const void *const in[MOST_CHANNELS] = {row[0], row[1], row[2]};
        const row_step step = {y, band->first, band->last, in, NULL, NULL};
        band->fault |= link->type->accumulate(link->stage, run->frames[index], buffer->band, &step);
    }
}

static void next_row(const chain_run *run, band_run *band, int32_t index, void *const *out) {
    const chain_link *link = &run->links[index];
    const stage_type *type = link->type;
    line_buffer *buffer = &band->buffers[index];
    const int32_t width = run->out.width, height = run->out.height, margin = buffer->margin;
    const int32_t y = buffer->next++, depth = 2 * margin + 1;
    const int is_pulled = !type->resizes || link->bypassed;
    while (is_pulled && buffer->next_input <= y + margin && buffer->next_input < height)
        receive_row(run, band, index);

    if (link->bypassed) {
        for (int32_t c = 0; c < type->output_channels; c++)
            copy((samples){out[c], bytes_for(type->output_bits), 1},
                 (samples){pixels_at(buffer, width, c % buffer->channels, y), buffer->bytes, 1},
                 width, type->input_bits, type->output_bits - type->input_bits);
        return;
    }
    row_step step = {y == buffer->first ? y - 2 * margin : y, buffer->first, band->last,
                     buffer->rows, out, &run->in};
    for (; step.y <= y; step.y++) {
        for (int32_t n = step.y < y ? y - step.y : 0; n < depth; n++) {
            const int32_t row = inside(type->border, step.y - margin + n, height);
            for (int32_t c = 0; c < buffer->channels; c++)
                buffer->rows[c * depth + n] = line_at(buffer, width, c, row);
        }
        band->fault |= type->compute(link->stage, run->frames[index], buffer->band, &step);
    }
}

static void open_band(chain_run *run, band_run *band, int32_t channels) {
    band->buffers = ALLOCATE(&run->memory, line_buffer, run->count + 1);
    for (int32_t i = run->count, first = band->first; i >= 0 && !run->memory.failed; i--) {
        line_buffer *buffer = &band->buffers[i];
        const stage_type *before = i ? run->links[i - 1].type : NULL;
        if (i < run->count && !run->links[i].bypassed) {
            buffer->margin = run->links[i].type->margin;
            buffer->band = run->links[i].type->open_band(&run->memory, run->frames[i]);
        }
        buffer->channels = before ? before->output_channels : channels;
        buffer->bytes = bytes_for(before ? before->output_bits : run->input_bits);
        buffer->first = buffer->next = first;
        buffer->next_input = first = first > buffer->margin ? first - buffer->margin : 0;
        const int64_t lines = buffer->channels * (2 * buffer->margin + 1) + 1;
        const int64_t size = lines * (run->out.width + 2 * buffer->margin);
        buffer->lines = ALLOCATE(&run->memory, char, size * buffer->bytes);
        buffer->rows = ALLOCATE(&run->memory, const void *, lines);
    }
}

static void release(const arena *memory) {
    for (allocation *block = memory->last, *next; block; block = next) {
        next = block->next;
        free(block);
    }
}

/* Returns NULL if there is not enough memory. With no links, it only copies the frame. */
ENTRY chain_run *chain_open(const chain_link *links, int32_t count, int32_t bits, int32_t channels,
                            const image *in, const image *out, int32_t band_count) {
    arena memory = {NULL, 0};
    chain_run *run = ALLOCATE(&memory, chain_run, 1);
    if (!run) return NULL;
    *run = (chain_run){links, count, bits, band_count, 0, *in, *out, NULL, NULL, memory};
    run->frames = ALLOCATE(&run->memory, void *, count);
    run->bands = ALLOCATE(&run->memory, band_run, band_count);
    int32_t block = 1; /* No block that a stage measures may lie in two bands. */
    for (int32_t i = 0; i < count && !run->memory.failed; i++) {
        const image *given = i ? out : in;
        const frame_sizes sizes = {out->width, out->height, given->width, given->height};
        if (links[i].bypassed) continue;
        if (links[i].type->block > block) block = links[i].type->block;
        run->frames[i] = links[i].type->open_frame(&run->memory, &sizes);
        if (!run->memory.failed) run->fault |= links[i].type->begin(links[i].stage, run->frames[i]);
    }
    const int32_t blocks = (out->height + block - 1) / block;
    for (int32_t i = 0; i < band_count && !run->memory.failed; i++) {
        const int32_t end = blocks * (i + 1) / band_count * block;
        run->bands[i].first = blocks * i / band_count * block;
        run->bands[i].last = (end < out->height ? end : out->height) - 1;
        open_band(run, &run->bands[i], channels);
    }
    if (!run->memory.failed) return run;
    release(&run->memory);
    return NULL;
}

ENTRY void chain_band(const chain_run *run, int32_t index) {
    band_run *band = &run->bands[index];
    for (int32_t y = band->first; y <= band->last; y++) receive_row(run, band, run->count);
}

/* Updates the state of each stage. A result other than 0 means that a value left its range. */
ENTRY int chain_close(chain_run *run) {
    int fault = run->fault;
    for (int32_t b = 0; b < run->band_count; b++) fault |= run->bands[b].fault;
    for (int32_t i = 0; i < run->count; i++) {
        const chain_link *link = &run->links[i];
        if (link->bypassed || !link->type->accumulate) continue;
        void *band = run->bands[0].buffers[i].band;
        for (int32_t b = 1; b < run->band_count; b++)
            link->type->merge(band, run->bands[b].buffers[i].band);
        fault |= link->type->update(link->stage, run->frames[i], band);
    }
    release(&run->memory);
    return fault;
}

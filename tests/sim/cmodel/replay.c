/* Reads "w ADDRESS VALUE", "r ADDRESS" and "f SAMPLES...", and prints what the model answers. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "bitisp_model.h"

static uint32_t number(void) {
    uint32_t value;
    if (scanf("%" SCNu32, &value) != 1) exit(EXIT_FAILURE);
    return value;
}

static void frame(bitisp_model *model) {
    const int in_count = bitisp_model_input_width(model) * bitisp_model_input_height(model) *
                         BITISP_MODEL_INPUT_CHANNELS;
    const int out_count = bitisp_model_output_width(model) * bitisp_model_output_height(model) *
                          BITISP_MODEL_OUTPUT_CHANNELS;
    uint32_t *in = (uint32_t *)calloc((size_t)in_count, sizeof *in);
    uint32_t *out = (uint32_t *)calloc((size_t)out_count, sizeof *out);
    if (!in || !out) exit(EXIT_FAILURE);
    for (int i = 0; i < in_count; i++) in[i] = number() | 0xFF000000u; /* which it must ignore */
    printf("%d\n", bitisp_model_frame(model, in, out));
    for (int i = 0; i < out_count; i++) printf("%" PRIu32 " ", out[i]);
    free(in);
    free(out);
}

int main(void) {
    bitisp_model *model = bitisp_model_new();
    char command;
    while (model && scanf(" %c", &command) == 1) {
        uint32_t value = 0;
        if (command == 'f') {
            frame(model);
        } else if (command == 'w') {
            const uint32_t address = number();
            printf("%d\n", bitisp_model_write(model, address, number()));
        } else {
            printf("%d ", bitisp_model_read(model, number(), &value));
            printf("%" PRIu32 "\n", value);
        }
    }
    bitisp_model_free(model);
    return EXIT_SUCCESS;
}

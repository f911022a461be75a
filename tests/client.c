/* A client that knows the header and nothing else: client REQUEST [cancel] */
#include <stdio.h>
#include <string.h>

#include "scanscape.h"

struct state {
    int events;
    int cancel;
};

static const char *listen(void *context, const char *event) {
    struct state *state = context;
    state->events++;
    return state->cancel && strstr(event, "\"progress\"") ? "{\"cancel\": true}" : NULL;
}

static void print_and_free(char *text) {
    puts(text);
    scanscape_free(text);
}

int main(int argc, char **argv) {
    struct state state = {0, argc > 2};
    puts(scanscape_version());
    print_and_free(scanscape_describe());
    print_and_free(scanscape_run(NULL, NULL, NULL));
    print_and_free(scanscape_run(argv[1], listen, &state));
    scanscape_free(NULL);
    printf("%d\n", state.events);
    return 0;
}

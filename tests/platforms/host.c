/* Stands in for QGIS where there is none: it loads a GDAL and then the engine, by their paths as ctypes does.
   Each line that it reads is a command and its argument in UTF-8, and is answered by "= ...". While a job runs,
   it writes "! event" and reads the reply. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
static wchar_t *wide(const char *text) {
    static wchar_t converted[4096];
    MultiByteToWideChar(CP_UTF8, 0, text, -1, converted, 4096);
    return converted;
}
#define load(path) LoadLibraryExW(wide(path), NULL, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS | LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR)
#define find(library, name) (void *)GetProcAddress(library, name)
#define enter(path) SetCurrentDirectoryW(wide(path))
#else
#include <dlfcn.h>
#include <unistd.h>
#define load(path) dlopen(path, RTLD_NOW | RTLD_GLOBAL)
#define find(library, name) dlsym(library, name)
#define enter(path) (chdir(path) == 0)
#endif

typedef const char *(*Callback)(void *, const char *);

static char *next_line(void) {
    static char line[1 << 20];
    fflush(stdout);
    if (!fgets(line, sizeof line, stdin)) exit(0);
    line[strcspn(line, "\r\n")] = 0;
    return line;
}

static const char *relay(void *context, const char *event) {
    (void)context;
    printf("! %s\n", event);
    return next_line();
}

int main(void) {
    void *gdal = NULL, *engine = NULL, *held[64];
    int holding = 0;
    for (;;) {
        char *command = strdup(next_line()), *given = strchr(command, ' '), *text = NULL;
        int done = 1;
        *given++ = 0;
        if (!strcmp(command, "cd")) done = enter(given);
        if (!strcmp(command, "load")) done = load(given) != NULL;
        if (!strcmp(command, "engine")) done = (engine = load(given)) != NULL;
        if (!strcmp(command, "gdal") && (done = (gdal = load(given)) != NULL))
            ((void (*)(void))find(gdal, "GDALAllRegister"))();
        if (!strcmp(command, "hold")) {
            void *(*open)(char *, unsigned, void *, void *, void *) = find(gdal, "GDALOpenEx");
            done = (held[holding++] = open(given, 0, NULL, NULL, NULL)) != NULL;
        }
        while (!strcmp(command, "release") && holding) ((void (*)(void *))find(gdal, "GDALClose"))(held[--holding]);
        if (!strcmp(command, "describe")) text = ((char *(*)(void))find(engine, "scanscape_describe"))();
        if (!strcmp(command, "run"))
            text = ((char *(*)(char *, Callback, void *))find(engine, "scanscape_run"))(given, relay, NULL);
        printf("= %s\n", text ? text : done ? "done" : "failed");
        if (text) ((void (*)(char *))find(engine, "scanscape_free"))(text);
        free(command);
    }
}

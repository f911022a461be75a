#ifndef SCANSCAPE_H
#define SCANSCAPE_H

/* Generated from ffi/src/lib.rs by `make generated`. */

/**
 * Hears of a running job, about ten times a second, and only on the thread that called `scanscape_run`.
 *
 * `event` is `{"progress": {"share", "stage"}}`, `{"message": {"text", "warning"}}` or, with a SCHEDULER,
 * `{"simulate": ...}`. Later releases may add other events. It belongs to the library, and is valid during
 * the call. Return NULL to go on, or `{"cancel": true}` to stop. The reply belongs to the caller, and must
 * stay valid until the next event or the end of the run.
 */
typedef const char *(*ScanscapeCallback)(void *context, const char *event);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The release, such as "0.1.0". The text is static: do not free it.
 */
const char *scanscape_version(void);

/**
 * Every algorithm with its parameters. Free the text with `scanscape_free`.
 */
char *scanscape_describe(void);

/**
 * On Windows, says which of the loaded GDALs to read through, by its module handle. Without this call before
 * the first run, it is the one that was loaded first. On other systems the loader decides, and this does
 * nothing.
 */
void scanscape_choose_gdal(void *module);

/**
 * Runs `{"algorithm": id, "parameters": {NAME: value}}` to its end. Several threads may call it at once.
 * With `"labels": true`, messages name each parameter by its label, with its id in brackets. With
 * `"options": true`, they name it as a command line does: `--max-radius`.
 *
 * The answer is `{"results": {NAME: path, number or text}, "styles": {NAME: style}, "finding": {"title",
 * "text", "remarks", "checks"}}`, or `{"error": text, "cancelled": bool}`. It is never NULL.
 * Free it with `scanscape_free`. The finding, each remark and a refusal also have `"ids"`, `"values"` and
 * `"remedy"`: which sentences they are, the figures in those, and the parameters that would put them right.
 *
 * # Safety
 * `request` is NULL or a terminated string, which stays the caller's. `callback` is NULL or can be called
 * with `context`, and does not unwind.
 */
char *scanscape_run(const char *request,
                    ScanscapeCallback callback,
                    void *context);

/**
 * Frees text from `scanscape_describe` or `scanscape_run`. NULL is allowed.
 *
 * # Safety
 * `text` came from one of those, and is freed once.
 */
void scanscape_free(char *text);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SCANSCAPE_H */

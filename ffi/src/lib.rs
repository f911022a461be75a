//! The C ABI of Scanscape. All text is UTF-8, and requests, events and answers are JSON.

/// cbindgen:ignore
#[cfg(windows)]
mod windows;

use std::ffi::{CStr, CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::{Value, json};

/// cbindgen:ignore
#[global_allocator]
static ALLOCATOR: scanscape_base::memory::Guarded = scanscape_base::memory::Guarded;

/// Hears of a running job, about ten times a second, and only on the thread that called `scanscape_run`.
///
/// `event` is `{"progress": {"share", "stage"}}`, `{"message": {"text", "warning"}}` or, with a SCHEDULER,
/// `{"simulate": ...}`. Later releases may add other events. It belongs to the library, and is valid during
/// the call. Return NULL to go on, or `{"cancel": true}` to stop. The reply belongs to the caller, and must
/// stay valid until the next event or the end of the run.
pub type ScanscapeCallback =
    Option<unsafe extern "C" fn(context: *mut c_void, event: *const c_char) -> *const c_char>;

/// The release, such as "0.1.0". The text is static: do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn scanscape_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Every algorithm with its parameters. Free the text with `scanscape_free`.
#[unsafe(no_mangle)]
pub extern "C" fn scanscape_describe() -> *mut c_char {
    guarded(scanscape_jobs::describe)
}

/// On Windows, says which of the loaded GDALs to read through, by its module handle. Without this call before
/// the first run, it is the one that was loaded first. On other systems the loader decides, and this does
/// nothing.
#[unsafe(no_mangle)]
pub extern "C" fn scanscape_choose_gdal(module: *mut c_void) {
    #[cfg(windows)]
    windows::choose_gdal(module);
    #[cfg(not(windows))]
    let _ = module;
}

/// Runs `{"algorithm": id, "parameters": {NAME: value}}` to its end. Several threads may call it at once.
/// With `"labels": true`, messages name each parameter by its label, with its id in brackets. With
/// `"options": true`, they name it as a command line does: `--max-radius`.
///
/// The answer is `{"results": {NAME: path, number or text}, "styles": {NAME: style}, "finding": {"title",
/// "text", "remarks", "checks"}}`, or `{"error": text, "cancelled": bool}`. It is never NULL.
/// Free it with `scanscape_free`. The finding, each remark and a refusal also have `"ids"`, `"values"` and
/// `"remedy"`: which sentences they are, the figures in those, and the parameters that would put them right.
///
/// # Safety
/// `request` is NULL or a terminated string, which stays the caller's. `callback` is NULL or can be called
/// with `context`, and does not unwind.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanscape_run(
    request: *const c_char,
    callback: ScanscapeCallback,
    context: *mut c_void,
) -> *mut c_char {
    guarded(|| {
        // SAFETY: the caller's promise.
        let Some(request) = (unsafe { text(request) }) else {
            return json!({ "error": "The request must be JSON in UTF-8.", "cancelled": false });
        };
        #[cfg(windows)]
        if let Err(cause) = windows::bind_gdal() {
            return json!({ "error": cause, "ids": ["gdal_not_bound"], "cancelled": false });
        }
        scanscape_jobs::run(request, &mut |event| {
            let event = terminated(event);
            // SAFETY: the caller's promise.
            let reply = callback.and_then(|callback| unsafe { text(callback(context, event.as_ptr())) });
            reply.and_then(|reply| serde_json::from_str(reply).ok()).unwrap_or_default()
        })
    })
}

/// Frees text from `scanscape_describe` or `scanscape_run`. NULL is allowed.
///
/// # Safety
/// `text` came from one of those, and is freed once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanscape_free(text: *mut c_char) {
    if !text.is_null() {
        // SAFETY: it came from `CString::into_raw` in `guarded`.
        drop(unsafe { CString::from_raw(text) });
    }
}

/// The one place where a panic stops.
fn guarded(answer: impl FnOnce() -> Value) -> *mut c_char {
    let fault = |_| {
        let error = "Scanscape met a fault of its own. Please report it.";
        json!({ "error": error, "ids": ["own_fault"], "cancelled": false })
    };
    terminated(&catch_unwind(AssertUnwindSafe(answer)).unwrap_or_else(fault)).into_raw()
}

/// JSON escapes null characters, so the text has none.
fn terminated(value: &Value) -> CString {
    CString::new(value.to_string()).unwrap_or_default()
}

unsafe fn text<'a>(pointer: *const c_char) -> Option<&'a str> {
    // SAFETY: the caller passes null or a terminated string.
    (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_str().ok())?
}

//! GDAL's set-up, and its messages.

use std::cell::RefCell;
use std::ffi::{CStr, c_char};
use std::marker::PhantomData;
use std::sync::Once;

use gdal::errors::GdalError;
use gdal::{Dataset, DatasetOptions, DriverManager, GdalOpenFlags};
use gdal_sys::{CPLErr, CPLErrorNum};
use scanscape_methods::{Result, refusal};

/// A warning or an error of GDAL's.
struct Message {
    warning: bool,
    text: String,
}

thread_local! {
    static MESSAGES: RefCell<Vec<Message>> = const { RefCell::new(Vec::new()) };
}

/// While this lives, GDAL is ready, and its messages on this thread come to the engine and not to the host.
pub struct Gdal(PhantomData<*const ()>);

impl Gdal {
    /// Registers GDAL's drivers unless the host has: QGIS leaves out those that its user switched off.
    pub fn enter() -> Self {
        static REGISTER: Once = Once::new();
        REGISTER.call_once(|| {
            DriverManager::prevent_auto_registration();
            if DriverManager::count() == 0 {
                DriverManager::register_all();
            }
        });
        // SAFETY: the handler is a plain function, and `drop` removes it on the same thread.
        unsafe { gdal_sys::CPLPushErrorHandler(Some(keep_message)) };
        Self(PhantomData)
    }
}

impl Drop for Gdal {
    fn drop(&mut self) {
        // SAFETY: pairs with the push in `enter`.
        unsafe { gdal_sys::CPLPopErrorHandler() };
    }
}

unsafe extern "C" fn keep_message(class: CPLErr::Type, _: CPLErrorNum, message: *const c_char) {
    const ENOUGH: usize = 5;
    if class >= CPLErr::CE_Warning {
        // SAFETY: GDAL passes a terminated string.
        let text = String::from_utf8_lossy(unsafe { bytes(message) }).trim().trim_end_matches('.').into();
        let note = Message { warning: class == CPLErr::CE_Warning, text };
        MESSAGES.with_borrow_mut(|notes| {
            if notes.iter().filter(|other| other.warning == note.warning).count() < ENOUGH {
                notes.push(note);
            }
        });
    }
}

/// The bytes of a C string; none for a null pointer.
///
/// # Safety
/// `text` is null, or a terminated string that outlives the result.
pub(super) unsafe fn bytes<'a>(text: *const c_char) -> &'a [u8] {
    if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
}

/// GDAL's warnings since the last call, or else its first error.
pub(super) fn messages() -> std::result::Result<Vec<String>, String> {
    let notes = MESSAGES.take();
    match notes.iter().find(|note| !note.warning) {
        Some(error) => Err(error.text.clone()),
        None => Ok(notes.into_iter().map(|note| note.text).collect()),
    }
}

/// Runs `attempt`, and forgets whatever GDAL says meanwhile.
pub(super) fn quietly<T>(attempt: impl FnOnce() -> T) -> T {
    let before = MESSAGES.take();
    let outcome = attempt();
    MESSAGES.set(before);
    outcome
}

/// Why a call failed, in GDAL's own words where it gave any.
pub(super) fn cause(error: GdalError) -> String {
    messages().err().unwrap_or_else(|| error.to_string())
}

/// Opens a dataset for reading.
pub(super) fn open(path: &str, kind: GdalOpenFlags, options: &[&str]) -> Result<Dataset> {
    MESSAGES.take();
    let open_flags = kind | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
    Dataset::open_ex(path, DatasetOptions { open_flags, open_options: Some(options), ..Default::default() })
        .map_err(|error| {
            refusal!(
                "Cannot open {path}: {}. Check the path, and that the file is whole and of the right kind.",
                cause(error)
            )
        })
}

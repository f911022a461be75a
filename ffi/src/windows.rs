//! On Windows a library names the file that each of its functions comes from, and GDAL's file has another
//! name in every release and distribution. So the plugin's engine is linked to load "gdal.dll" late, and
//! is then handed the GDAL that the program has already loaded.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, Once};

type Handle = *mut c_void;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetCurrentProcess() -> Handle;
    fn K32EnumProcessModules(process: Handle, modules: *mut Handle, bytes: u32, needed: *mut u32) -> i32;
    fn GetProcAddress(module: Handle, name: *const c_char) -> *mut c_void;
    fn GetModuleHandleExW(flags: u32, name: *const c_void, module: *mut Handle) -> i32;
}

#[cfg_attr(target_env = "msvc", link(name = "delayimp"))]
unsafe extern "system" {
    /// Binds every function of a library that is loaded late. It does nothing if there is no such library.
    fn __HrLoadAllImportsForDll(name: *const c_char) -> i32;
}

/// The start of the linker's `DelayLoadInfo`.
#[repr(C)]
struct Wanted {
    _size: u32,
    _tables: [*const c_void; 2],
    _library: *const c_char,
    _by_name: i32,
    function: *const c_char,
}

static GDAL: AtomicPtr<c_void> = AtomicPtr::new(null_mut());
static CHOSEN: AtomicPtr<c_void> = AtomicPtr::new(null_mut());
static MISSING: Mutex<Option<String>> = Mutex::new(None);

/// Has [`bind_gdal`] take this library, if that has not bound another yet.
pub fn choose_gdal(module: Handle) {
    CHOSEN.store(module, Ordering::SeqCst);
}

/// Binds to the loaded GDAL, or says why that cannot be done. A call that fails to bind would end the
/// program.
pub fn bind_gdal() -> Result<(), String> {
    static BIND: Once = Once::new();
    if !BIND.is_completed() {
        let gdal = loaded_gdal().ok_or(
            "Scanscape's engine reads through the GDAL of the program that loads it, and this program has \
             loaded none. Run it inside QGIS, or `pip install rasterio`, which brings one.",
        )?;
        BIND.call_once(|| {
            GDAL.store(gdal, Ordering::SeqCst);
            // SAFETY: the name is a terminated string, and `supply` lets no step fail.
            unsafe { __HrLoadAllImportsForDll(c"gdal.dll".as_ptr()) };
        });
    }
    MISSING.lock().ok().and_then(|name| name.clone()).map_or(Ok(()), |name| {
        Err(format!(
            "The GDAL of this program lacks {name}, which Scanscape needs. Use a QGIS with GDAL 3.3 or later."
        ))
    })
}

/// The chosen GDAL, or else the first library in the order of loading that is one: QGIS's own, and not one
/// that a Python package has brought since. It then stays loaded.
fn loaded_gdal() -> Option<Handle> {
    const PINNED_BY_ADDRESS: u32 = 0x1 | 0x4;
    let mut modules = vec![null_mut(); 16_384];
    let mut bytes = 0;
    // SAFETY: the buffer has the size that is given, and the handles are those of this process.
    unsafe {
        let room = size_of_val(&modules[..]) as u32;
        K32EnumProcessModules(GetCurrentProcess(), modules.as_mut_ptr(), room, &mut bytes);
        modules.truncate(bytes as usize / size_of::<Handle>());
        modules.sort_by_key(|&module| module != CHOSEN.load(Ordering::SeqCst));
        modules.into_iter().find_map(|module| {
            let function = GetProcAddress(module, c"GDALAllRegister".as_ptr());
            let mut owner = null_mut();
            (!function.is_null() && GetModuleHandleExW(PINNED_BY_ADDRESS, function, &mut owner) != 0)
                .then_some(owner)
        })
    }
}

/// The linker's helper calls this before each step, and takes any answer but null in place of its own.
#[unsafe(no_mangle)]
static __pfnDliNotifyHook2: unsafe extern "system" fn(u32, *const Wanted) -> *mut c_void = supply;

unsafe extern "system" fn supply(step: u32, wanted: *const Wanted) -> *mut c_void {
    const LIBRARY: u32 = 1;
    const FUNCTION: u32 = 2;
    let gdal = GDAL.load(Ordering::SeqCst);
    match step {
        LIBRARY => gdal,
        // SAFETY: the helper passes a live description, and every function is imported by name.
        FUNCTION => unsafe {
            let name = (*wanted).function;
            let function = GetProcAddress(gdal, name);
            if function.is_null()
                && let Ok(mut missing) = MISSING.lock()
            {
                *missing = Some(CStr::from_ptr(name).to_string_lossy().into_owned());
                // No job runs after this, so the stand-in is never called.
                return std::ptr::dangling_mut();
            }
            function
        },
        _ => null_mut(),
    }
}

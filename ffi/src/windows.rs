//! On Windows the plugin's library loads GDAL late, and takes the copy that QGIS has already loaded,
//! whose file name changes with each release of GDAL.

use std::ffi::{CString, c_char, c_void};

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetModuleHandleA(name: *const c_char) -> *mut c_void;
}

/// The linker's delay-load helper calls this before it loads a library. GDAL is the only one that is delayed.
#[unsafe(no_mangle)]
static __pfnDliNotifyHook2: extern "system" fn(u32, *const c_void) -> *mut c_void = loaded_gdal;

extern "system" fn loaded_gdal(step: u32, _: *const c_void) -> *mut c_void {
    const BEFORE_LOADING: u32 = 1;
    let names = (304..500).map(|release| format!("gdal{release}.dll")).chain(["gdal.dll".into()]);
    let names = names.filter(|_| step == BEFORE_LOADING).filter_map(|name| CString::new(name).ok());
    // SAFETY: the name is a terminated string.
    let mut modules = names.map(|name| unsafe { GetModuleHandleA(name.as_ptr()) });
    modules.find(|module| !module.is_null()).unwrap_or(std::ptr::null_mut())
}

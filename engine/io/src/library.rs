//! GDAL's set-up, its messages, and every call that the `gdal` crate has no safe form of.
//!
//! This is the crate's only `unsafe` code.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::marker::PhantomData;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Once;

use gdal::errors::GdalError;
use gdal::raster::RasterBand;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Defn, Feature, Geometry, LayerAccess, OGRFieldType};
use gdal::{Dataset, DatasetOptions, DriverManager, GdalOpenFlags};
use gdal_sys::{CPLErr, CPLErrorNum};
use scanscape_base::geometry::Point;
use scanscape_base::{Result, refusal};

/// A warning or an error of GDAL's.
struct Complaint {
    warning: bool,
    text: String,
}

thread_local! {
    static MESSAGES: RefCell<Vec<Complaint>> = const { RefCell::new(Vec::new()) };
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
    /// One row of a .dbf file can bring a warning for each of its fields.
    const ENOUGH: usize = 300;
    if class >= CPLErr::CE_Warning {
        // SAFETY: GDAL passes a terminated string.
        let text = String::from_utf8_lossy(unsafe { bytes(message) }).trim().trim_end_matches('.').into();
        let note = Complaint { warning: class == CPLErr::CE_Warning, text };
        MESSAGES.with_borrow_mut(|notes| {
            // Only the first error is ever told, and it must find room.
            if notes.len() < ENOUGH || !note.warning && notes.len() == ENOUGH {
                notes.push(note);
            }
        });
    }
}

/// The bytes of a C string; none for a null pointer.
///
/// # Safety
/// `text` is null, or a terminated string that outlives the result.
unsafe fn bytes<'a>(text: *const c_char) -> &'a [u8] {
    if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
}

/// The strings of a list, which is then freed.
///
/// # Safety
/// `list` is null, or a list from GDAL that belongs to the caller.
unsafe fn take_list(list: *mut *mut c_char) -> Vec<String> {
    unsafe {
        let item = |index: i32| String::from_utf8_lossy(bytes(*list.add(index as usize))).into_owned();
        let items = (0..gdal_sys::CSLCount(list)).map(item).collect();
        gdal_sys::CSLDestroy(list);
        items
    }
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

/// A folder in GDAL's memory, which is emptied when this is dropped.
pub(super) struct InMemory(String);

impl InMemory {
    pub fn new() -> Self {
        // Its own address is unique while it lives, also among several engines in one process.
        let mut name = String::with_capacity(64);
        name += &format!("/vsimem/scanscape_{:p}", name.as_ptr());
        Self(name)
    }

    pub fn path(&self, file: impl AsRef<std::path::Path>) -> String {
        format!("{}/{}", self.0, file.as_ref().display())
    }

    /// GDAL makes a copy. It would free a buffer that it was handed with an allocator that is not Rust's.
    pub fn write(&self, file: &str, content: &[u8]) -> std::result::Result<(), &'static str> {
        let path = CString::new(self.path(file)).map_err(|_| "its name has a null character")?;
        // SAFETY: the strings are terminated, the length is that of `content`, and the file is closed once.
        let whole = unsafe {
            let file = gdal_sys::VSIFOpenL(path.as_ptr(), c"wb".as_ptr());
            !file.is_null() && {
                let written = gdal_sys::VSIFWriteL(content.as_ptr().cast(), 1, content.len(), file);
                gdal_sys::VSIFCloseL(file) == 0 && written == content.len()
            }
        };
        whole.then_some(()).ok_or("there is no memory for a copy of it")
    }

    pub fn files(&self) -> Vec<PathBuf> {
        quietly(|| gdal::vsi::read_dir(&self.0, false)).unwrap_or_default()
    }
}

impl Drop for InMemory {
    fn drop(&mut self) {
        self.files().iter().for_each(|file| drop(gdal::vsi::unlink_mem_file(self.path(file))));
    }
}

/// Every file of a dataset, with those that it refers to.
pub(super) fn file_list(dataset: &Dataset) -> Vec<String> {
    // SAFETY: the dataset is live, and the list that GDAL returns is freed after it is copied.
    unsafe { take_list(gdal_sys::GDALGetFileList(dataset.c_dataset())) }
}

/// The names of a band's values from 0 up, as far as it has any.
pub(super) fn category_names(band: &RasterBand) -> Vec<String> {
    // SAFETY: the band is live, and the list, which stays GDAL's, is copied first.
    unsafe { take_list(gdal_sys::CSLDuplicate(gdal_sys::GDALGetRasterCategoryNames(band.c_rasterband()))) }
}

/// If a band has an attribute table of classes, the values that it names, with their names.
pub(super) fn thematic_names(band: &RasterBand) -> Option<Vec<(f64, String)>> {
    use gdal_sys::{GDALRATFieldType as Type, GDALRATFieldUsage as Usage};
    // SAFETY: the band is live and owns the table. Rows and columns are within its counts, and text is
    // copied.
    unsafe {
        let table = gdal_sys::GDALGetDefaultRAT(band.c_rasterband());
        if table.is_null()
            || gdal_sys::GDALRATGetTableType(table) != gdal_sys::GDALRATTableType::GRTT_THEMATIC
        {
            return None;
        }
        let columns = || 0..gdal_sys::GDALRATGetColumnCount(table);
        let used_as =
            |usage| columns().find(|&column| gdal_sys::GDALRATGetUsageOfCol(table, column) == usage);
        let is_value = |&column: &i32| {
            bytes(gdal_sys::GDALRATGetNameOfCol(table, column)).eq_ignore_ascii_case(b"value")
        };
        let is_text = |&column: &i32| gdal_sys::GDALRATGetTypeOfCol(table, column) == Type::GFT_String;
        let values = used_as(Usage::GFU_MinMax).or_else(|| columns().find(is_value));
        let Some(names) = used_as(Usage::GFU_Name).or_else(|| columns().find(is_text)) else {
            return Some(Vec::new());
        };
        let class = |row: i32| {
            let value =
                values.map_or(row.into(), |column| gdal_sys::GDALRATGetValueAsDouble(table, row, column));
            (
                value,
                String::from_utf8_lossy(bytes(gdal_sys::GDALRATGetValueAsString(table, row, names))).into(),
            )
        };
        Some((0..gdal_sys::GDALRATGetRowCount(table)).map(class).collect())
    }
}

/// Whether a band says how opaque the others are. The `gdal` crate panics at a kind that it does not know.
pub(super) fn is_alpha(band: &RasterBand) -> bool {
    // SAFETY: the band is live.
    unsafe {
        gdal_sys::GDALGetRasterColorInterpretation(band.c_rasterband())
            == gdal_sys::GDALColorInterp::GCI_AlphaBand
    }
}

/// A variable of a multidimensional dataset as a raster, if it has axes of x and y and they are not its last
/// and its last but one.
pub(super) fn with_map_axes_last(dataset: &Dataset, variable: &str) -> Option<Dataset> {
    let name = CString::new(variable).ok()?;
    // SAFETY: each handle is checked, and released once. The raster keeps its own hold on the array.
    unsafe {
        let root = gdal_sys::GDALDatasetGetRootGroup(dataset.c_dataset());
        if root.is_null() {
            return None;
        }
        let array = gdal_sys::GDALGroupOpenMDArray(root, name.as_ptr(), std::ptr::null_mut());
        gdal_sys::GDALGroupRelease(root);
        if array.is_null() {
            return None;
        }
        let mut count = 0;
        let axes = gdal_sys::GDALMDArrayGetDimensions(array, &mut count);
        let find =
            |kind: &[u8]| (0..count).find(|&i| bytes(gdal_sys::GDALDimensionGetType(*axes.add(i))) == kind);
        let found = find(b"HORIZONTAL_X").zip(find(b"HORIZONTAL_Y"));
        gdal_sys::GDALReleaseDimensions(axes, count);
        let unusual = found.filter(|&(x, y)| (x + 1, y + 2) != (count, count));
        let raster = unusual.map(|(x, y)| gdal_sys::GDALMDArrayAsClassicDataset(array, x, y));
        gdal_sys::GDALMDArrayRelease(array);
        raster.filter(|raster| !raster.is_null()).map(|raster| Dataset::from_c_dataset(raster))
    }
}

/// Writes out and frees a band's cached blocks, which GDAL would keep until the file closes.
pub(super) fn flush_blocks(band: &RasterBand) {
    // SAFETY: the band is live.
    unsafe { gdal_sys::GDALFlushRasterCache(band.c_rasterband()) };
}

/// Starts a transaction. A format without them takes this as nothing.
pub(super) fn start_transaction(layer: &impl LayerAccess) {
    // SAFETY: the layer is live.
    unsafe { gdal_sys::OGR_L_StartTransaction(layer.c_layer()) };
}

/// Ends what [`start_transaction`] began. A failure is among the [`messages`].
pub(super) fn commit_transaction(layer: &impl LayerAccess) {
    // SAFETY: the layer is live.
    unsafe { gdal_sys::OGR_L_CommitTransaction(layer.c_layer()) };
}

/// A step of a transaction over a whole dataset.
pub(super) enum Transaction {
    Begin,
    Commit,
    Rollback,
}

/// Takes that step, or says why it cannot. The `gdal` crate's transaction borrows its dataset, and so cannot
/// be kept beside it.
pub(super) fn step(dataset: &Dataset, step: Transaction) -> std::result::Result<(), String> {
    // SAFETY: the dataset is live.
    let failure = unsafe {
        match step {
            Transaction::Begin => gdal_sys::GDALDatasetStartTransaction(dataset.c_dataset(), 0),
            Transaction::Commit => gdal_sys::GDALDatasetCommitTransaction(dataset.c_dataset()),
            Transaction::Rollback => gdal_sys::GDALDatasetRollbackTransaction(dataset.c_dataset()),
        }
    };
    if failure == 0 { Ok(()) } else { Err(messages().err().unwrap_or("the transaction failed".into())) }
}

/// The undecoded name of the column that holds a layer's ids; empty if there is none.
pub(super) fn id_column(layer: &impl LayerAccess) -> Vec<u8> {
    // SAFETY: the layer is live, and GDAL returns a terminated string.
    unsafe { bytes(gdal_sys::OGR_L_GetFIDColumn(layer.c_layer())) }.to_vec()
}

/// The undecoded name and the type of each field, and whether its numbers stand for true and false.
pub(super) fn fields(definition: &Defn) -> Vec<(Vec<u8>, OGRFieldType::Type, bool)> {
    // SAFETY: the definition is live, and each index is below its count.
    let field = |index| unsafe {
        let field = gdal_sys::OGR_FD_GetFieldDefn(definition.c_defn(), index);
        let is_boolean = gdal_sys::OGR_Fld_GetSubType(field) == gdal_sys::OGRFieldSubType::OFSTBoolean;
        (bytes(gdal_sys::OGR_Fld_GetNameRef(field)).to_vec(), gdal_sys::OGR_Fld_GetType(field), is_boolean)
    };
    (0..definition.fields().count() as i32).map(field).collect()
}

/// Adds a field of true and false. A failure is among the [`messages`].
pub(super) fn add_boolean_field(layer: &impl LayerAccess, name: &str) {
    let name = CString::new(name.replace('\0', "")).unwrap_or_default();
    // SAFETY: the layer is live, the name is terminated, and the definition is freed after GDAL has copied
    // it.
    unsafe {
        let field = gdal_sys::OGR_Fld_Create(name.as_ptr(), OGRFieldType::OFTInteger);
        gdal_sys::OGR_Fld_SetSubType(field, gdal_sys::OGRFieldSubType::OFSTBoolean);
        gdal_sys::OGR_L_CreateField(layer.c_layer(), field, 1);
        gdal_sys::OGR_Fld_Destroy(field);
    }
}

/// Whether a feature has a value in a field. GDAL checks the index.
fn is_set(feature: &Feature, index: i32) -> bool {
    // SAFETY: the feature is live.
    unsafe { gdal_sys::OGR_F_IsFieldSetAndNotNull(feature.c_feature(), index) != 0 }
}

/// A feature's whole number in a field, unless that is null.
pub(super) fn integer(feature: &Feature, index: i32) -> Option<i64> {
    // SAFETY: the feature is live and has this field.
    is_set(feature, index).then(|| unsafe { gdal_sys::OGR_F_GetFieldAsInteger64(feature.c_feature(), index) })
}

/// A feature's real number in a field, unless that is null.
pub(super) fn real(feature: &Feature, index: i32) -> Option<f64> {
    // SAFETY: the feature is live and has this field.
    is_set(feature, index).then(|| unsafe { gdal_sys::OGR_F_GetFieldAsDouble(feature.c_feature(), index) })
}

/// Appends a feature's undecoded text in a field to `buffer`, unless that is null, and says where it lies.
pub(super) fn append_text(feature: &Feature, index: i32, buffer: &mut Vec<u8>) -> Option<Range<usize>> {
    is_set(feature, index).then(|| {
        let start = buffer.len();
        // SAFETY: the feature is live and has this field, and its text is copied before the next call.
        buffer.extend(unsafe { bytes(gdal_sys::OGR_F_GetFieldAsString(feature.c_feature(), index)) });
        start..buffer.len()
    })
}

/// Whether this is what a feature without a shape has for one.
pub(super) fn is_null(geometry: &Geometry) -> bool {
    // SAFETY: the handle is only compared.
    !geometry.has_gdal_ptr() || unsafe { geometry.c_geometry() }.is_null()
}

/// Whether a shape has arcs.
pub(super) fn has_curves(geometry: &Geometry) -> bool {
    // SAFETY: the handle is live.
    unsafe { gdal_sys::OGR_G_HasCurveGeometry(geometry.c_geometry(), 1) != 0 }
}

/// A copy of a shape in which each arc has become segments of one degree.
pub(super) fn linear(geometry: &Geometry) -> Option<Geometry> {
    // SAFETY: the handle is live, and the copy is the caller's.
    unsafe { take_shape(gdal_sys::OGR_G_GetLinearGeometry(geometry.c_geometry(), 1.0, std::ptr::null_mut())) }
}

/// A valid copy of a shape. The `gdal` crate's own calls a function that GDAL 3.3 lacks.
pub(super) fn made_valid(geometry: &Geometry) -> Option<Geometry> {
    // SAFETY: the handle is live, and the copy is the caller's.
    unsafe { take_shape(gdal_sys::OGR_G_MakeValid(geometry.c_geometry())) }
}

/// A clone of a shape, which is then freed. The `gdal` crate cannot be made the owner of a handle.
///
/// # Safety
/// `shape` is null, or a shape from GDAL that belongs to the caller.
unsafe fn take_shape(shape: gdal_sys::OGRGeometryH) -> Option<Geometry> {
    (!shape.is_null()).then(|| unsafe {
        let borrowed = Geometry::lazy_feature_geometry();
        borrowed.set_c_geometry(shape);
        let owned = borrowed.clone();
        gdal_sys::OGR_G_DestroyGeometry(shape);
        owned
    })
}

/// The CRS of a .prj file in ESRI's old form, which has a keyword on each line.
pub(super) fn crs_of_esri_lines(text: &str) -> Option<SpatialRef> {
    let crs = SpatialRef::new().ok()?;
    let lines = text.lines().map(CString::new).collect::<std::result::Result<Vec<_>, _>>().ok()?;
    let mut list: Vec<_> =
        lines.iter().map(|line| line.as_ptr().cast_mut()).chain([std::ptr::null_mut()]).collect();
    // SAFETY: the handle is live, and the list of terminated strings ends with a null.
    let failure = quietly(|| unsafe { gdal_sys::OSRImportFromESRI(crs.to_c_hsrs(), list.as_mut_ptr()) });
    (failure == 0).then_some(crs)
}

/// A CRS in the second version of well-known text, which loses nothing.
pub(super) fn wkt2(crs: &SpatialRef) -> String {
    let mut wkt = std::ptr::null_mut();
    let options = [c"FORMAT=WKT2_2018".as_ptr(), std::ptr::null()];
    // SAFETY: the handle is live, the options end with a null, and the text is freed after it is copied.
    unsafe {
        gdal_sys::OSRExportToWktEx(crs.to_c_hsrs(), &mut wkt, options.as_ptr());
        let text = String::from_utf8_lossy(bytes(wkt)).into_owned();
        gdal_sys::VSIFree(wkt.cast());
        text
    }
}

/// One transformation of coordinates by PROJ. It must be made on the thread of [`keeper`](super::keeper).
pub(super) struct Transformation(gdal_sys::OGRCoordinateTransformationH);

// SAFETY: GDAL lets one thread at a time use a transformation, whichever thread made it.
unsafe impl Send for Transformation {}

impl Transformation {
    /// `chosen` is the user's own pipeline, and whether it runs backwards. `None` if PROJ knows no way.
    pub fn new(source: &SpatialRef, target: &SpatialRef, chosen: Option<(&str, bool)>) -> Option<Self> {
        let chosen = chosen.and_then(|(pipeline, backwards)| Some((CString::new(pipeline).ok()?, backwards)));
        // SAFETY: the handles and the text are live, and the options are freed after their one use.
        let handle = unsafe {
            let options = gdal_sys::OCTNewCoordinateTransformationOptions();
            let mut ends = [source.to_c_hsrs(), target.to_c_hsrs()];
            if let Some((pipeline, backwards)) = &chosen {
                gdal_sys::OCTCoordinateTransformationOptionsSetOperation(
                    options,
                    pipeline.as_ptr(),
                    (*backwards).into(),
                );
                // With the systems named, GDAL would swap axes that the pipeline has already put in order.
                ends = [std::ptr::null_mut(); 2];
            }
            let handle = gdal_sys::OCTNewCoordinateTransformationEx(ends[0], ends[1], options);
            gdal_sys::OCTDestroyCoordinateTransformationOptions(options);
            handle
        };
        (!handle.is_null()).then(|| Self(handle))
    }

    /// Transforms places. One that the target does not reach becomes NaN.
    pub fn apply(&self, places: &mut [Point]) {
        for places in places.chunks_mut(4096) {
            let (mut x, mut y): (Vec<f64>, Vec<f64>) = places.iter().map(Point::x_y).unzip();
            let mut done = vec![0; places.len()];
            // SAFETY: the handle is live, and the three arrays have the length that is passed.
            quietly(|| unsafe {
                let count = places.len() as i32;
                let z = std::ptr::null_mut();
                gdal_sys::OCTTransformEx(self.0, count, x.as_mut_ptr(), y.as_mut_ptr(), z, done.as_mut_ptr())
            });
            for (i, place) in places.iter_mut().enumerate() {
                let reached = done[i] != 0 && x[i].is_finite() && y[i].is_finite();
                *place =
                    if reached { Point { x: x[i], y: y[i] } } else { Point { x: f64::NAN, y: f64::NAN } };
            }
        }
    }
}

impl Drop for Transformation {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and belongs to this alone.
        unsafe { gdal_sys::OCTDestroyCoordinateTransformation(self.0) };
    }
}

//! Hyperscan's streaming mode, loaded at run time so that nothing needs it installed.

use std::ffi::{CString, c_char, c_int, c_uint, c_void};
use std::ptr::{null, null_mut};

use libloading::Library;

use crate::chunks::{Chunks, Searcher, Tally};
use crate::row::{Case, Needles};

type Handle = *mut c_void;
type OnMatch = extern "C" fn(c_uint, u64, u64, c_uint, Handle) -> c_int;
type Compile = unsafe extern "C" fn(
    *const *const u8,
    *const c_uint,
    *const c_uint,
    *const usize,
    c_uint,
    c_uint,
    *const c_void,
    *mut Handle,
    *mut Handle,
) -> c_int;
type CompileRegexes = unsafe extern "C" fn(
    *const *const c_char,
    *const c_uint,
    *const c_uint,
    c_uint,
    c_uint,
    *const c_void,
    *mut Handle,
    *mut Handle,
) -> c_int;
type Scan =
    unsafe extern "C" fn(Handle, *const u8, c_uint, c_uint, Handle, OnMatch, Handle) -> c_int;

const FLAG_CASELESS: c_uint = 1;
const FLAG_SOM_LEFTMOST: c_uint = 256;
const MODE_STREAM: c_uint = 2;
const MODE_SOM_HORIZON_SMALL: c_uint = 1 << 26;

/// Whether Hyperscan works out where each match of a regex starts.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(dead_code, reason = "the benchmark of regexes uses it")]
pub enum Starts {
    Reported,
    Unknown,
}

pub struct Hyperscan {
    compile: Compile,
    compile_regexes: CompileRegexes,
    free_compile_error: unsafe extern "C" fn(Handle) -> c_int,
    database_size: unsafe extern "C" fn(Handle, *mut usize) -> c_int,
    free_database: unsafe extern "C" fn(Handle) -> c_int,
    alloc_scratch: unsafe extern "C" fn(Handle, *mut Handle) -> c_int,
    free_scratch: unsafe extern "C" fn(Handle) -> c_int,
    open_stream: unsafe extern "C" fn(Handle, c_uint, *mut Handle) -> c_int,
    scan_stream: Scan,
    close_stream: unsafe extern "C" fn(Handle, Handle, OnMatch, Handle) -> c_int,
    _library: Library,
}

impl Hyperscan {
    pub fn load() -> Result<Self, libloading::Error> {
        // SAFETY: the types are those of Hyperscan 5's headers, and `self` keeps the library loaded.
        unsafe {
            let library = Library::new("libhs.so.5").or_else(|_| Library::new("libhs.5.dylib"))?;
            Ok(Self {
                compile: *library.get(b"hs_compile_lit_multi")?,
                compile_regexes: *library.get(b"hs_compile_multi")?,
                free_compile_error: *library.get(b"hs_free_compile_error")?,
                database_size: *library.get(b"hs_database_size")?,
                free_database: *library.get(b"hs_free_database")?,
                alloc_scratch: *library.get(b"hs_alloc_scratch")?,
                free_scratch: *library.get(b"hs_free_scratch")?,
                open_stream: *library.get(b"hs_open_stream")?,
                scan_stream: *library.get(b"hs_scan_stream")?,
                close_stream: *library.get(b"hs_close_stream")?,
                _library: library,
            })
        }
    }

    pub fn compile(&self, needles: &Needles) -> Database<'_> {
        let count = needles.list.len();
        let starts: Vec<*const u8> = needles.list.iter().map(|needle| needle.as_ptr()).collect();
        let lens: Vec<usize> = needles.list.iter().map(Vec::len).collect();
        let ids: Vec<c_uint> = (0..count as c_uint).collect();
        let flags = vec![
            if needles.case == Case::Folded {
                FLAG_CASELESS
            } else {
                0
            };
            count
        ];
        let (mut database, mut error) = (null_mut(), null_mut());
        // SAFETY: each array has `count` entries, and a null platform means this machine.
        unsafe {
            let status = (self.compile)(
                starts.as_ptr(),
                flags.as_ptr(),
                ids.as_ptr(),
                lens.as_ptr(),
                count as c_uint,
                MODE_STREAM,
                null(),
                &mut database,
                &mut error,
            );
            assert_eq!(status, 0, "Hyperscan refused the needles");
        }
        self.with_scratch(database)
    }

    /// `None` if Hyperscan refuses a regex. Starts are exact for matches of up to 64 KiB.
    #[allow(dead_code, reason = "the benchmark of regexes uses it")]
    pub fn compile_regexes(&self, regexes: &[String], starts: Starts) -> Option<Database<'_>> {
        let texts: Vec<CString> = (regexes.iter())
            .map(|regex| CString::new(regex.as_str()).unwrap())
            .collect();
        let pointers: Vec<*const c_char> = texts.iter().map(|text| text.as_ptr()).collect();
        let ids: Vec<c_uint> = (0..regexes.len() as c_uint).collect();
        let (flag, mode) = match starts {
            Starts::Reported => (FLAG_SOM_LEFTMOST, MODE_STREAM | MODE_SOM_HORIZON_SMALL),
            Starts::Unknown => (0, MODE_STREAM),
        };
        let flags = vec![flag; regexes.len()];
        let (mut database, mut error) = (null_mut(), null_mut());
        // SAFETY: each array has an entry for each regex, and a failure leaves an error to free.
        unsafe {
            let status = (self.compile_regexes)(
                pointers.as_ptr(),
                flags.as_ptr(),
                ids.as_ptr(),
                regexes.len() as c_uint,
                mode,
                null(),
                &mut database,
                &mut error,
            );
            if status != 0 {
                (self.free_compile_error)(error);
                return None;
            }
        }
        Some(self.with_scratch(database))
    }

    fn with_scratch(&self, database: Handle) -> Database<'_> {
        let mut scratch = null_mut();
        // SAFETY: the database has just been compiled.
        assert_eq!(unsafe { (self.alloc_scratch)(database, &mut scratch) }, 0);
        Database {
            library: self,
            database,
            scratch,
        }
    }
}

pub struct Database<'h> {
    library: &'h Hyperscan,
    database: Handle,
    scratch: Handle,
}

impl Database<'_> {
    pub fn size(&self) -> usize {
        let mut size = 0;
        // SAFETY: the database is live.
        let status = unsafe { (self.library.database_size)(self.database, &mut size) };
        assert_eq!(status, 0);
        size
    }
}

impl Searcher for Database<'_> {
    fn search(&self, chunks: Chunks) -> Tally {
        extern "C" fn on_match(id: c_uint, _: u64, end: u64, _: c_uint, tally: Handle) -> c_int {
            // SAFETY: `search` passes its own tally, and does not touch it during a scan.
            unsafe { &mut *tally.cast::<Tally>() }.add(end, id as usize);
            0
        }
        let Self {
            library,
            database,
            scratch,
        } = *self;
        let (mut tally, mut stream) = (Tally::default(), null_mut());
        let context = (&raw mut tally).cast();
        // SAFETY: the handles are live and used by one thread, and each chunk outlives its call.
        unsafe {
            assert_eq!((library.open_stream)(database, 0, &mut stream), 0);
            chunks.for_each(
                #[inline(always)]
                |chunk| {
                    let (bytes, len) = (chunk.as_ptr(), chunk.len() as c_uint);
                    (library.scan_stream)(stream, bytes, len, 0, scratch, on_match, context);
                },
            );
            assert_eq!(
                (library.close_stream)(stream, scratch, on_match, context),
                0
            );
        }
        tally
    }
}

impl Drop for Database<'_> {
    fn drop(&mut self) {
        // SAFETY: both handles are live, and no stream is open.
        unsafe {
            (self.library.free_scratch)(self.scratch);
            (self.library.free_database)(self.database);
        }
    }
}

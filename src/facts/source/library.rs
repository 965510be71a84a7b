//! Finds a program's source files, checks them against its debug information, and keeps them.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use md5::{Digest, Md5};
use rustc_hash::FxHashMap;

use super::Source;
use crate::error::{Error, Result};
use crate::image::{Image, SourceFile, Stretch};
use crate::input::Text;

/// Files with these extensions are not scanned: their loops are not those of C.
const OTHER_LANGUAGES: [&str; 8] = ["s", "sx", "asm", "rs", "adb", "ads", "zig", "ll"];

/// Where the C sources are, and whether their pragmas count.
#[derive(Clone, Debug)]
pub(crate) struct SourceOptions {
    pub pragmas: bool,
    /// A source path that starts with the first is looked for under the second.
    pub remaps: Vec<(String, PathBuf)>,
}

impl Default for SourceOptions {
    fn default() -> Self {
        Self { pragmas: true, remaps: Vec::new() }
    }
}

/// The source files of one program, each read when it is first needed.
pub(crate) struct Sources<'a> {
    image: &'a Image,
    remaps: Vec<(String, PathBuf)>,
    files: RefCell<FxHashMap<&'a str, Rc<File>>>,
}

struct File {
    /// Where it was found and what it holds, or why it is missing.
    found: Result<(PathBuf, Vec<u8>)>,
    scanned: OnceCell<Result<Rc<Source>>>,
}

impl<'a> Sources<'a> {
    pub fn new(image: &'a Image, options: &SourceOptions) -> Self {
        Self { image, remaps: options.remaps.clone(), files: RefCell::default() }
    }

    /// The structure of a file, or why it cannot be used.
    pub fn scan(&self, file: &'a SourceFile) -> Result<Rc<Source>> {
        let entry = self.file(file);
        let scan = || {
            let (path, bytes) = entry.found.as_ref().map_err(Error::clone)?;
            self.check_and_scan(file, path, bytes).map(Rc::new).map_err(|cause| cause.about(path.display()))
        };
        entry.scanned.get_or_init(scan).clone()
    }

    /// The text of a file, for showing it. A C file must match the program.
    pub fn text(&self, file: &'a SourceFile) -> Result<Text> {
        if is_c(file) {
            self.scan(file)?;
        }
        let entry = self.file(file);
        let (path, bytes) = entry.found.as_ref().map_err(Error::clone)?;
        Text::decode(path.display().to_string(), bytes)
    }

    /// Whether the file is there and has `word`, in lower case, anywhere. It is faster than a scan.
    pub fn mentions(&self, file: &'a SourceFile, word: &str) -> bool {
        let has_word =
            |text: Cow<'_, [u8]>| String::from_utf8_lossy(&text).to_ascii_lowercase().contains(word);
        self.file(file).found.as_ref().is_ok_and(|(_, bytes)| code_bytes(bytes).is_ok_and(has_word))
    }

    /// The functions that an `entrypoint` pragma marks, in all files that can be read.
    pub fn entry_points(&self) -> Vec<String> {
        let files = self.image.source_files().into_iter().filter(|file| self.mentions(file, "entrypoint"));
        let mut names: Vec<_> =
            files.filter_map(|file| self.scan(file).ok()).flat_map(|it| it.entry_points.clone()).collect();
        names.retain(|name| !self.image.symbols_called(name).is_empty());
        names.sort();
        names.dedup();
        names
    }

    /// The files that have been scanned, or why one that was found could not be; ordered by path.
    pub fn scanned(&self) -> Vec<Result<Rc<Source>>> {
        let files = self.files.borrow();
        let mut found: Vec<_> = files.iter().filter(|(_, file)| file.found.is_ok()).collect();
        found.sort_by_key(|&(path, _)| path);
        found.into_iter().filter_map(|(_, file)| file.scanned.get().cloned()).collect()
    }

    fn file(&self, file: &'a SourceFile) -> Rc<File> {
        let read = || Rc::new(File { found: self.read(file), scanned: OnceCell::new() });
        Rc::clone(self.files.borrow_mut().entry(&file.path).or_insert_with(read))
    }

    /// Tries the remapped paths, then the path itself, and a relative one also beside the program.
    fn read(&self, file: &SourceFile) -> Result<(PathBuf, Vec<u8>)> {
        let remapped = self.remaps.iter().filter_map(|(from, to)| Some(to.join(file.below(from)?)));
        let beside = Path::new(self.image.name()).with_file_name(&file.path);
        let mut candidates = remapped.chain([PathBuf::from(&file.path), beside]);
        // A path from the debug information may name a device or a pipe.
        let path = candidates
            .find(|path| path.is_file())
            .ok_or_else(|| Error::new(format!("{} is not there", file.path)))?;
        Text::read_undecoded(&path).map(|bytes| (path, bytes))
    }

    fn check_and_scan(&self, file: &SourceFile, path: &Path, bytes: &[u8]) -> Result<Source> {
        if !is_c(file) {
            return Err(Error::new("it is not C or C++"));
        }
        let text = code_bytes(bytes)?;
        if file.md5.is_some_and(|md5| !has_checksum(md5, bytes, &text)) {
            return Err(Error::new("it has changed since the program was built (its MD5 sum differs)"));
        }
        let read_header = |path: &Path| {
            let bytes = path.is_file().then(|| Text::read_undecoded(path).ok())??;
            code_bytes(&bytes).ok().map(Cow::into_owned)
        };
        let mut source = Source::scan(path, &text, &read_header)?;
        source.check_positions(&self.image.stretches(&file.path), file.md5.is_some())?;
        Ok(source)
    }
}

/// Whether the file is taken for C or C++.
pub(crate) fn is_c(file: &SourceFile) -> bool {
    let extension = file.name().rsplit('.').next().unwrap_or_default();
    !OTHER_LANGUAGES.iter().any(|other| extension.eq_ignore_ascii_case(other))
}

/// The bytes as the compiler counts them, with `\n` at the end of each line.
fn code_bytes(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    if bytes.contains(&0) {
        return Ok(Text::decode("the text", bytes)?.content.into_bytes().into());
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    if !bytes.contains(&b'\r') {
        return Ok(bytes.into());
    }
    let kept = bytes.iter().enumerate().filter(|&(at, _)| !bytes[at..].starts_with(b"\r\n"));
    Ok(kept.map(|(_, &byte)| if byte == b'\r' { b'\n' } else { byte }).collect())
}

/// A checkout may have changed the ends of the lines or the encoding, which moves no code.
fn has_checksum(md5: [u8; 16], saved: &[u8], text: &[u8]) -> bool {
    let matches = |bytes: &[u8]| Md5::digest(bytes)[..] == md5;
    let with_crlf = || Vec::from_iter(text.split(|&byte| byte == b'\n')).join(&b"\r\n"[..]);
    let in_utf8 = || Text::decode("", saved).is_ok_and(|text| matches(text.content.as_bytes()));
    matches(saved) || matches(text) || matches(&with_crlf()) || in_utf8()
}

impl Source {
    /// Without a checksum, a changed file shows in code at places where the text has none.
    fn check_positions(&mut self, stretches: &[Stretch<'_>], is_verified: bool) -> Result<()> {
        let mut astray = 0;
        for position in stretches.iter().map(|stretch| stretch.position) {
            let (line, column) = (position.line, position.column);
            let first = self.first_columns.get(line as usize).copied().unwrap_or(0);
            if !is_verified && (first == 0 || (1..first).contains(&column)) {
                return Err(Error::new(format!(
                    "it has changed since the program was built (the program has code from line {line}, where it has none)"
                )));
            }
            let is_token =
                self.places.binary_search_by_key(&(line, column), |it| (it.line, it.column)).is_ok();
            astray += usize::from(column > 0 && !is_token && !self.tokens_on(line).is_empty());
        }
        // Compiling preprocessed text, as compiler caches do, keeps the lines but not the columns.
        self.has_columns = astray * 20 <= stretches.len();
        Ok(())
    }
}

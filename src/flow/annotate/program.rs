//! A program's machine code beside its sources.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::facts::{Source, SourceFunction, SourceOptions, Sources};
use crate::image::{Frame, Image, Optimiser, SourceFile};

pub(super) struct Program<'a> {
    pub image: &'a Image,
    pub sources: Sources<'a>,
    rows: RefCell<FxHashMap<&'a str, Rc<[Row]>>>,
    /// For each file, the functions that are used but have no code.
    pub vanished: RefCell<FxHashMap<&'a str, Rc<[usize]>>>,
}

/// A source file that is there and matches the program.
#[derive(Clone)]
pub(super) struct File<'a> {
    pub named: &'a SourceFile,
    pub source: Rc<Source>,
}

impl PartialEq for File<'_> {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.source, &other.source)
    }
}

/// One of the functions that an instruction belongs to.
#[derive(Clone)]
pub(super) struct Level<'a> {
    pub frame: Frame<'a>,
    /// The tokens that the frame's position can mean, if its source is at hand.
    pub tokens: Option<(File<'a>, Range<usize>)>,
}

impl<'a> Level<'a> {
    pub fn function(&self) -> Option<&SourceFunction> {
        self.place().map(|(file, function)| &file.source.functions[function])
    }

    /// The file, and the index of the function in it.
    pub fn place(&self) -> Option<(&File<'a>, usize)> {
        let (file, tokens) = self.tokens.as_ref()?;
        Some((file, tokens.clone().find_map(|token| file.source.function_at(token))?))
    }

    pub fn may_call_other_files(&self) -> bool {
        self.place().is_none_or(|(file, function)| {
            let mut reached = file.source.reached_from([function], |_| true).into_iter();
            reached.any(|it| !file.source.functions[it].pointer_calls.is_empty())
        })
    }
}

/// A row of the line table, by its tokens.
#[derive(Clone)]
pub(super) struct Row {
    pub addresses: Range<u32>,
    pub tokens: Range<usize>,
    pub starts_statement: bool,
}

pub(super) fn holds(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

pub(super) fn overlap<T: Ord>(a: &Range<T>, b: &Range<T>) -> bool {
    a.start < b.end && b.start < a.end
}

impl<'a> Program<'a> {
    pub fn new(image: &'a Image, options: &SourceOptions) -> Self {
        Self {
            image,
            sources: Sources::new(image, options),
            rows: RefCell::default(),
            vanished: RefCell::default(),
        }
    }

    pub fn file(&self, named: &'a SourceFile) -> Option<File<'a>> {
        self.sources.scan(named).ok().map(|source| File { named, source })
    }

    /// The function that holds the instruction, and then each one that is inlined into the last.
    pub fn levels(&self, address: u32) -> Vec<Level<'a>> {
        let level = |frame: Frame<'a>| {
            let tokens = frame.position.and_then(|position| {
                let file = self.file(position.file)?;
                file.source.tokens_at(position.line, position.column).map(|tokens| (file, tokens))
            });
            Level { frame, tokens }
        };
        self.image.frames(address).into_iter().rev().map(level).collect()
    }

    /// How far the code at `address` may be from its source, which can overrule the compiler's options.
    pub fn optimiser(&self, address: u32) -> Optimiser {
        let is_set = |level: &Level<'a>| level.function().is_some_and(|function| function.sets_optimisation);
        match self.image.optimiser(address) {
            Optimiser::Other => Optimiser::Other,
            built if !self.levels(address).iter().any(is_set) => built,
            _ => Optimiser::Gcc { swaps_loops: true },
        }
    }

    /// The rows whose tokens are all among `tokens`.
    pub fn rows(&self, file: &File<'a>, tokens: &Range<usize>) -> Vec<Row> {
        let all =
            Rc::clone(self.rows.borrow_mut().entry(&file.named.path).or_insert_with(|| self.read_rows(file)));
        let near = all[all.partition_point(|row| row.tokens.start < tokens.start)..].iter();
        near.take_while(|row| row.tokens.start < tokens.end)
            .filter(|row| holds(tokens, &row.tokens))
            .cloned()
            .collect()
    }

    /// Whether any instruction comes from these tokens.
    pub fn has_code(&self, file: &File<'a>, tokens: &Range<usize>) -> bool {
        self.rows(file, tokens).iter().any(|row| !row.addresses.is_empty())
    }

    fn read_rows(&self, file: &File<'a>) -> Rc<[Row]> {
        let row = |stretch: crate::image::Stretch<'_>| {
            let tokens = file.source.tokens_at(stretch.position.line, stretch.position.column)?;
            Some(Row { addresses: stretch.addresses, tokens, starts_statement: stretch.starts_statement })
        };
        let mut rows: Vec<_> = self.image.stretches(&file.named.path).into_iter().filter_map(row).collect();
        rows.sort_by_key(|row| (row.tokens.start, row.addresses.start));
        rows.into()
    }
}

//! Parses a regex, within bounds on time and memory.

use alloc::string::{String, ToString};

use regex_syntax::ast::{self, Ast, ClassSetItem};
use regex_syntax::hir::Hir;
use regex_syntax::hir::translate::TranslatorBuilder;

use crate::engine::needles::Folding;

/// The syntax tree takes a few hundred bytes for each byte of source.
const MOST_SOURCE_BYTES: usize = 256 << 10;

/// Each Unicode class, such as `\w`, takes kilobytes as soon as it is parsed.
const MOST_UNICODE_CLASSES: usize = 4096;

/// Folding the case of a class takes a step for each character in it. This is about a second.
const MOST_FOLDED_CHARS: usize = 128 * ALL_CHARS;
const ALL_CHARS: usize = char::MAX as usize;

/// What is wrong with one regex. It never holds the regex's text, which may be a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("has bad syntax at byte {offset}: {cause}")]
    Syntax { offset: usize, cause: String },
    #[error("can match the empty string; a match needs at least 1 byte")]
    MatchesEmpty,
    #[error("can match nothing")]
    NeverMatches,
    #[error("can match nothing within max_len, which is {max_len}; it needs {shortest} bytes")]
    OverMaxLen { shortest: usize, max_len: usize },
    #[error("can match bytes that are not UTF-8, which text needs")]
    NotUtf8,
    #[error("is too long; the limit is 256 KiB")]
    LongSource,
    #[error("has too many large Unicode classes; with (?-u) they are ASCII, and small")]
    ManyClasses,
    #[error("is too large; the limit is 10 MiB when compiled. With (?-u), \\w and \\d are small")]
    TooLarge,
    #[error("takes the regexes over their limit of 1 GiB in all when compiled")]
    TooLargeInAll,
}

/// Parses a regex as `regex::bytes::Regex` does.
pub(super) fn parse(source: &str, folding: Folding) -> Result<Hir, Refusal> {
    if source.len() > MOST_SOURCE_BYTES {
        return Err(Refusal::LongSource);
    }
    let ast = (ast::parse::Parser::new().parse(source))
        .map_err(|error| bad_syntax(error.span(), error.kind()))?;
    let budget = ClassBudget {
        may_fold: folding != Folding::None,
        ..ClassBudget::default()
    };
    ast::visit(&ast, budget)?;
    TranslatorBuilder::new()
        .utf8(false)
        .case_insensitive(folding != Folding::None)
        .unicode(folding != Folding::Ascii)
        .build()
        .translate(source, &ast)
        .map_err(|error| bad_syntax(error.span(), error.kind()))
}

fn bad_syntax(span: &ast::Span, cause: &impl ToString) -> Refusal {
    Refusal::Syntax {
        offset: span.start.offset,
        cause: cause.to_string(),
    }
}

/// Bounds the work that a regex's classes will take, before any of it is done.
#[derive(Default)]
struct ClassBudget {
    may_fold: bool,
    unicode_classes: usize,
    folded_chars: usize,
}

impl ClassBudget {
    fn note_flags(&mut self, flags: &ast::Flags) {
        self.may_fold |= flags.flag_state(ast::Flag::CaseInsensitive) == Some(true);
    }

    fn spend(&mut self, unicode_classes: usize, chars: usize) -> Result<(), Refusal> {
        self.unicode_classes += unicode_classes;
        if self.may_fold {
            self.folded_chars += chars;
        }
        if self.unicode_classes > MOST_UNICODE_CLASSES || self.folded_chars > MOST_FOLDED_CHARS {
            return Err(Refusal::ManyClasses);
        }
        Ok(())
    }
}

impl ast::Visitor for ClassBudget {
    type Output = ();
    type Err = Refusal;

    fn finish(self) -> Result<(), Refusal> {
        Ok(())
    }

    fn visit_pre(&mut self, ast: &Ast) -> Result<(), Refusal> {
        match ast {
            Ast::Flags(set) => self.note_flags(&set.flags),
            Ast::Group(group) => group.flags().into_iter().for_each(|f| self.note_flags(f)),
            Ast::ClassPerl(class) if class.kind == ast::ClassPerlKind::Word => self.spend(1, 0)?,
            Ast::ClassUnicode(_) => self.spend(1, ALL_CHARS)?,
            _ => {}
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Refusal> {
        match item {
            ClassSetItem::Range(range) => {
                self.spend(0, range.end.c as usize - range.start.c as usize)
            }
            ClassSetItem::Perl(class) if class.negated => self.spend(1, ALL_CHARS),
            ClassSetItem::Perl(class) if class.kind == ast::ClassPerlKind::Word => {
                self.spend(1, ALL_CHARS / 8)
            }
            ClassSetItem::Ascii(class) if class.negated => self.spend(0, ALL_CHARS),
            ClassSetItem::Unicode(_) | ClassSetItem::Bracketed(_) => self.spend(1, ALL_CHARS),
            _ => Ok(()),
        }
    }
}

/// The regex for a search by lines: no match holds `\n`, and `^` and `$` are the line's.
#[cfg(feature = "logfile")]
pub(crate) fn within_lines(hir: &Hir) -> Hir {
    use regex_syntax::hir::{
        Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, HirKind, Look,
    };

    match hir.kind() {
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => Hir::fail(),
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Empty | HirKind::Literal(_) | HirKind::Look(_) => hir.clone(),
        HirKind::Class(Class::Unicode(class)) => {
            let mut class = class.clone();
            class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]));
            Hir::class(Class::Unicode(class))
        }
        HirKind::Class(Class::Bytes(class)) => {
            let mut class = class.clone();
            class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Repetition(repeat) => Hir::repetition(repeat.with(within_lines(&repeat.sub))),
        HirKind::Capture(capture) => within_lines(&capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(within_lines).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(within_lines).collect()),
    }
}

//! Splits C and C++ text into tokens. It works on bytes, as the columns of DWARF count bytes.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Number,
    /// A string or a character, with its quotes.
    Literal,
    Punctuation,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a [u8],
    pub line: u32,
    pub column: u32,
    /// Whether it is the first of its line, where a backslash joins lines.
    pub starts_line: bool,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text.as_bytes()
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub fn names_optimisation(&self) -> bool {
        self.is_any(&["optimize", "__optimize__"]) || self.text.starts_with(b"\"GCC optimize")
    }

    pub fn string(&self) -> String {
        String::from_utf8_lossy(self.text).into_owned()
    }
}

/// Every line of `text` must end in `\n` alone.
pub(super) fn tokens(text: &[u8]) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = Lexer { text, at: 0, line: 1, line_start: 0, starts_line: true };
    std::iter::from_fn(move || lexer.next())
}

struct Lexer<'a> {
    text: &'a [u8],
    at: usize,
    line: u32,
    line_start: usize,
    starts_line: bool,
}

impl<'a> Lexer<'a> {
    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let rest = &self.text[self.at..];
            let (kind, length) = match rest {
                [] => return None,
                [b'\n', ..] => {
                    self.starts_line = true;
                    (None, 1)
                }
                [b'\\', ..] if splice(rest) > 0 => (None, splice(rest)),
                [0..=b' ', ..] => (None, 1),
                [b'/', b'/', ..] => (None, to_end_of_line(rest, None)),
                [b'/', b'*', inside @ ..] => (None, 2 + through(inside, b"*/")),
                [b'R', b'"', inside @ ..] => (Some(Kind::Literal), 2 + raw_string(inside)),
                [quote @ (b'"' | b'\''), inside @ ..] => {
                    (Some(Kind::Literal), 1 + to_end_of_line(inside, Some(*quote)))
                }
                [b'0'..=b'9', ..] => {
                    (Some(Kind::Number), run(rest, |byte| is_word(byte) || b".'".contains(&byte)))
                }
                [first, ..] if is_word(*first) => (Some(Kind::Word), run(rest, is_word)),
                [first @ (b':' | b'&' | b'|'), second, ..] if first == second => (Some(Kind::Punctuation), 2),
                _ => (Some(Kind::Punctuation), 1),
            };
            let (line, column) = (self.line, (self.at - self.line_start + 1) as u32);
            let text = &rest[..length];
            for &byte in text {
                self.at += 1;
                if byte == b'\n' {
                    (self.line, self.line_start) = (self.line + 1, self.at);
                }
            }
            if let Some(kind) = kind {
                return Some(Token {
                    kind,
                    text,
                    line,
                    column,
                    starts_line: std::mem::take(&mut self.starts_line),
                });
            }
        }
    }
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn run(text: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    text.iter().take_while(|&&byte| belongs(byte)).count()
}

/// The length of the backslash, blanks and newline that `text` starts with; 0 if it does not.
fn splice(text: &[u8]) -> usize {
    let end = 1 + run(&text[1..], |byte| matches!(byte, b' ' | b'\t'));
    if text.get(end) == Some(&b'\n') { end + 1 } else { 0 }
}

/// The length up to the end of the line, or through an unescaped `quote` before that.
fn to_end_of_line(text: &[u8], quote: Option<u8>) -> usize {
    let mut at = 0;
    while let Some(&byte) = text.get(at).filter(|&&byte| byte != b'\n') {
        if Some(byte) == quote {
            return at + 1;
        }
        at += if byte == b'\\' { splice(&text[at..]).max(1 + usize::from(quote.is_some())) } else { 1 };
    }
    at.min(text.len())
}

/// The length through the first `end`, or else of everything.
fn through(text: &[u8], end: &[u8]) -> usize {
    text.windows(end.len()).position(|window| window == end).map_or(text.len(), |at| at + end.len())
}

fn raw_string(inside: &[u8]) -> usize {
    const LONGEST_DELIMITER: usize = 16;
    match inside.iter().take(LONGEST_DELIMITER + 1).position(|&byte| byte == b'(') {
        Some(open) => through(inside, &[b")", &inside[..open], b"\""].concat()),
        None => to_end_of_line(inside, Some(b'"')),
    }
}

#[cfg(test)]
mod tests {
    use super::tokens;

    #[test]
    fn comments_and_literals_hide_what_is_in_them() {
        let text = "a /* b\n */ '\"' \"c\\\" /*\" // d \\\n e\n\t1'0 && \\\nR\"x()\")x\"";
        let found: Vec<_> =
            tokens(text.as_bytes()).map(|it| (it.string(), it.line, it.column, it.starts_line)).collect();
        let expected = [
            ("a", 1, 1, true),
            ("'\"'", 2, 5, false),
            ("\"c\\\" /*\"", 2, 9, false),
            ("1'0", 4, 2, true),
            ("&&", 4, 6, false),
            ("R\"x()\")x\"", 5, 1, false),
        ];
        assert_eq!(found, expected.map(|(text, line, column, first)| (text.to_owned(), line, column, first)));
    }
}

//! Input text: decoding it as people save it, and finding places in it.

use crate::{Error, Place, Result, Span, limits};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A comment is looked for only at this many of a line's comment marks.
const MOST_COMMENT_MARKS: usize = 8;

/// What word processors and habit put into text, for the readers' hints.
pub const BACKSLASH_HELP: &str = r"a backslash starts an escape inside double quotes: write & for /\ and | for \/, or use TOML's single quotes";
pub const CURLY_QUOTES: [char; 7] = ['“', '”', '‘', '’', '„', '«', '»'];

/// A named text with plain spaces and line ends.
#[derive(Debug, Default)]
pub struct Source {
    pub name: String,
    pub text: String,
}

/// What a character is read as. Word processors put in spaces that look plain, or like nothing.
pub(crate) fn plain(c: char) -> Option<char> {
    match c {
        '\u{feff}' | '\u{200b}' | '\u{2060}' => None,
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\r' => Some('\n'),
        other => Some(other),
    }
}

/// The offset of the first character that could not be decoded and is not in a comment.
fn first_damage(text: &str, comment: &str) -> Option<usize> {
    let mut start = 0;
    for line in text.split_inclusive(['\n', '\r']) {
        let is_unquoted = |at: &usize| {
            ['"', '\'', '`']
                .iter()
                .all(|&quote| line[..*at].matches(quote).count() % 2 == 0)
        };
        let marks = line.match_indices(comment).map(|(at, _)| at);
        let code = marks
            .take(MOST_COMMENT_MARKS)
            .find(is_unquoted)
            .unwrap_or(line.len());
        if let Some(at) = line[..code].find('\u{fffd}') {
            return Some(start + at);
        }
        start += line.len();
    }
    None
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        // DOS tools end a text file with Ctrl-Z.
        let text = text
            .trim_end_matches('\u{1a}')
            .replace("\r\n", "\n")
            .chars()
            .filter_map(plain)
            .collect();
        Self {
            name: name.to_owned(),
            text,
        }
    }

    /// Reads UTF-8 or UTF-16. A legacy code page cannot be told from its bytes, so it is refused outside
    /// the comments, which start with `comment`.
    pub fn decode(name: &str, bytes: &[u8], comment: &str) -> Result<Self> {
        let refuse = |before: &str, message: String, help: &str| {
            let source = Self::new(name, before);
            let end = source.text.len();
            Error::at(Span::new(end, end), message)
                .with_help(help)
                .within(&source)
        };
        let resave = "save the file as UTF-8";
        if bytes.len() > limits::FILE_BYTES {
            let message = format!(
                "the file is larger than the limit of {} MiB",
                limits::FILE_BYTES >> 20
            );
            return Err(refuse("", message, "check that this is the file you meant"));
        }
        if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0]) {
            return Err(refuse("", "the file is UTF-32 or not text".into(), resave));
        }
        // Every format opens with an ASCII character, which gives UTF-16 away even without a mark.
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
            [0, _, ..] => (UTF_16BE, 0),
            [_, 0, ..] => (UTF_16LE, 0),
            _ => (UTF_8, 0),
        });
        let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        if let Some(damage) = malformed.then(|| first_damage(&text, comment)).flatten() {
            let before = &text[..damage];
            let guess = if encoding == UTF_8 {
                "a legacy code page such as Windows-1252"
            } else {
                "a damaged file"
            };
            return Err(refuse(
                before,
                format!(
                    "the text is not valid {}: it may be {guess}",
                    encoding.name()
                ),
                resave,
            ));
        }
        Ok(Self::new(name, &text))
    }

    pub(crate) fn boundary(&self, offset: usize) -> usize {
        (0..=offset.min(self.text.len()))
            .rfind(|&at| self.text.is_char_boundary(at))
            .unwrap_or(0)
    }

    /// The line that holds `offset`, split there.
    pub fn line_around(&self, offset: usize) -> (&str, &str) {
        let (before, after) = self.text.split_at(self.boundary(offset));
        (
            before.rsplit('\n').next().unwrap_or(""),
            after.split('\n').next().unwrap_or(""),
        )
    }

    pub fn place(&self, span: Span) -> Place {
        let line = 1 + self.text[..self.boundary(span.start)].matches('\n').count();
        Place {
            file: self.name.clone(),
            line,
            column: 1 + self.line_around(span.start).0.chars().count(),
        }
    }

    /// The part of the line near `span`, and a line of carets.
    pub fn excerpt(&self, span: Span) -> Option<String> {
        const CONTEXT: usize = 50;
        let (before, after) = self.line_around(span.start);
        if before.is_empty() && after.is_empty() {
            return None;
        }
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let skipped = before.chars().count().saturating_sub(CONTEXT);
        let head: String = (skipped > 0)
            .then_some('…')
            .into_iter()
            .chain(before.chars().skip(skipped))
            .collect();
        let cut = after.chars().nth(CONTEXT).map(|_| '…');
        let line: String = head
            .chars()
            .chain(after.chars().take(CONTEXT))
            .chain(cut)
            .map(visible)
            .collect();
        let length = span.end.saturating_sub(span.start);
        let width = after
            .char_indices()
            .take(CONTEXT)
            .take_while(|&(at, _)| at < length)
            .count()
            .max(1);
        Some(format!(
            "{line}\n{}{}",
            " ".repeat(head.chars().count()),
            "^".repeat(width)
        ))
    }
}

#[doc(hidden)]
impl Error {
    /// Turns the span into a place in `source`, unless an inner call has done so.
    pub fn within(self, source: &Source) -> Self {
        self.located(|span| (source.place(span), source.excerpt(span)))
    }
}

//! Expanding the text of a name or a formula, and remembering where each piece was written.

use super::binder::{Binder, opening};
use super::expression::{Evaluator, word_at};
use super::reduce::reduced;
use super::{Binding, Budget, Scope};
use crate::names::is_name_char;
use crate::{Error, Name, Result, Span, deep};

/// If `text` starts with braces that hold only what an index may: what they hold.
fn braced(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('{')?;
    let end = inner
        .find(|c: char| !is_name_char(c) && !c.is_whitespace() && !"+-*/%()[]=<>!&|".contains(c))?;
    let index = inner[end..].starts_with('}').then(|| &inner[..end])?;
    (is_conditional(index) || !index.contains(['=', '<', '>', '!', '&', '|'])).then_some(index)
}

fn is_conditional(index: &str) -> bool {
    let mut words = index.split(|c| !is_name_char(c));
    words.any(|word| word == "if") && words.any(|word| word == "then")
}

/// Whether braces hold one word, as those of a group may.
fn is_lone(index: &str) -> bool {
    index.trim().chars().all(is_name_char)
}

/// Whether a text has an index that needs format 3: a conditional or an entry of a list; or is a sum with no name.
pub fn has_notation(text: &str) -> bool {
    let mut indices = text
        .match_indices('{')
        .filter_map(|(at, _)| braced(&text[at..]));
    indices.any(|index| {
        is_conditional(index)
            || index.contains('[')
            || (!is_lone(index) && constant_index(text).is_some())
    })
}

/// The value of a text such as `{2 * 3}`. In a name such braces are part of the name, so they are still there.
pub fn constant_index(text: &str) -> Option<i64> {
    let index = braced(text).filter(|index| index.len() + 2 == text.len())?;
    Evaluator::integer(index, Span::new(0, index.len()), &Scope::default()).ok()
}

fn names_in(index: &str) -> impl Iterator<Item = &str> {
    let words = index.split(|c| !is_name_char(c));
    let keywords: &[&str] = if is_conditional(index) {
        &["if", "then", "else", "and", "or"]
    } else {
        &[]
    };
    words.filter(|word| word.starts_with(|c: char| !c.is_ascii_digit()) && !keywords.contains(word))
}

/// The first name in braces that follow a name at once, as the `i` of `P{i}`. Had it been bound, it would be gone.
pub fn unbound_index(name: &str) -> Option<&str> {
    let mut braces = name.match_indices('{').map(|(at, _)| at);
    braces.find_map(|at| {
        let index = braced(&name[at..]).filter(|_| name[..at].ends_with(is_name_char))?;
        names_in(index).next()
    })
}

/// For a list entry such as `grant{i} for i in 1..n`: the length of its body, and the span of its binder.
pub fn repeated(entry: &str) -> Option<(usize, Span)> {
    let mut candidates = entry
        .match_indices(" for ")
        .map(|(at, word)| (at, at + word.len()));
    let (body, binder) = candidates.find(|&(_, binder)| opening(&entry[binder..]).is_some())?;
    // Without an index, "waiting for bus in rain" is just a name.
    entry[..body]
        .contains('{')
        .then(|| (body, Span::new(binder, entry.len())))
}

impl Scope {
    /// If an index starts at this offset: its value, and its end.
    fn index_at(&self, text: &str, at: usize) -> Result<Option<(String, usize)>> {
        let Some(index) = braced(&text[at..]) else {
            return Ok(None);
        };
        let is_known = |name: &str| {
            self.get(&Name::from(name).text).is_some()
                || (is_conditional(index) && self.lists(name))
        };
        if (names_in(index).next().is_none() && !is_conditional(index))
            || !names_in(index).all(is_known)
        {
            return Ok(None);
        }
        self.index(text, at, index).map(Some)
    }

    /// The value and the end of the index whose opening brace is at this offset.
    fn index(&self, text: &str, at: usize, index: &str) -> Result<(String, usize)> {
        let span = Span::new(at + 1, at + 1 + index.len());
        let value = match Evaluator::value(text, span, self)? {
            Binding::Integer(value) => value.to_string(),
            Binding::Name(name) => name.to_string(),
            Binding::Names(_) | Binding::Unknown => {
                return Err(Error::at(span, "a list cannot be an index")
                    .with_help(format!("write \"{{e}} for e in {}\"", index.trim())));
            }
        };
        Ok((value, span.end + 1))
    }

    /// A name with its indices worked out.
    pub fn substitute(&self, text: &str) -> Result<String> {
        let (mut result, mut at) = (String::new(), 0);
        while let Some(brace) = text[at..].find('{').map(|offset| at + offset) {
            result += &text[at..brace];
            let (value, end) = self
                .index_at(text, brace)?
                .unwrap_or(("{".into(), brace + 1));
            result += &value;
            at = end;
        }
        Ok(result + &text[at..])
    }

    /// The same, but an index that has other names too keeps its braces and gets values for the known ones.
    pub fn specialise(&self, text: &str) -> Result<String> {
        let text = self.substitute(text)?;
        let (mut result, mut at) = (String::new(), 0);
        while let Some(brace) = text[at..].find('{').map(|offset| at + offset) {
            result += &text[at..=brace];
            let index = braced(&text[brace..]).unwrap_or("");
            let special = self.with_values(index);
            result += &reduced(&special)
                .filter(|_| special != index)
                .unwrap_or(special);
            at = brace + 1 + index.len();
        }
        Ok(result + &text[at..])
    }

    /// A term, a guard or an index, with values for the names that binders have bound.
    pub fn with_values(&self, text: &str) -> String {
        let (mut result, mut at) = (String::new(), 0);
        while let Some(c) = text[at..].chars().next() {
            let word = word_at(&text[at..]);
            let end = at + word.len().max(c.len_utf8());
            let is_name = text[..at].ends_with(['.', '@', '}']) && !text[..at].ends_with("..")
                || text[end..].starts_with(['@', '{'])
                || (text[end..].starts_with('.') && !text[end..].starts_with(".."));
            match self.get(word) {
                Some(Binding::Integer(value)) if !is_name => result += &value.to_string(),
                Some(Binding::Name(name)) if !is_name && is_conditional(text) => result += name,
                _ => result += &text[at..end],
            }
            at = end;
        }
        result
    }
}

/// A formula with no index, binder or quantifier over indices left.
pub struct Expanded {
    pub text: String,
    /// For each byte, and for the end: its offset in what was written.
    pub origins: Vec<usize>,
    /// Each use of a binder, with the number of its values.
    pub binders: Vec<(Span, usize)>,
    /// Where the scope changes: an offset in `text`, and the scope from there on.
    pub scopes: Vec<(usize, Scope)>,
}

impl Expanded {
    /// `None` if there is nothing to expand. In a `list` of formulas, a line break may end one.
    pub fn formula(text: &str, list: bool, scope: &Scope, budget: &Budget) -> Result<Option<Self>> {
        if !["{", "forall", "exists", ":"]
            .iter()
            .any(|sign| text.contains(sign))
        {
            return Ok(None);
        }
        let result = Self {
            text: String::new(),
            origins: Vec::new(),
            binders: Vec::new(),
            scopes: Vec::new(),
        };
        budget.note_notation(has_notation(text));
        let mut expander = Expander {
            text,
            list,
            budget,
            result,
            repeating: 0,
        };
        expander.copy(Span::new(0, text.len()), scope)?;
        expander.result.origins.push(text.len());
        Ok(Some(expander.result).filter(|result| result.text != text))
    }
}

struct Expander<'a> {
    text: &'a str,
    list: bool,
    budget: &'a Budget,
    result: Expanded,
    /// How many binders enclose what is being copied.
    repeating: usize,
}

impl Expander<'_> {
    fn write(&mut self, piece: &str, origin: usize) {
        self.result.text += piece;
        self.result.origins.resize(self.result.text.len(), origin);
    }

    fn copy(&mut self, span: Span, scope: &Scope) -> Result<()> {
        let text = &self.text[..span.end];
        let (mut at, mut quoted, mut in_word) = (span.start, false, false);
        while let Some(c) = text[at..].chars().next() {
            let starts_word = !quoted && !in_word && (is_name_char(c) || c == '{');
            in_word = is_name_char(c) || c == '.' || c == '@';
            quoted ^= c == '`';
            if c == '#' && !quoted {
                at += text[at..].find('\n').unwrap_or(text.len() - at);
            } else if starts_word && let Some(end) = self.repeat(text, at, scope)? {
                at = end;
            } else if let Some((value, end)) = self.index(text, at, quoted, scope)? {
                self.write(&value, at);
                (at, in_word) = (end, true);
            } else {
                self.write(c.encode_utf8(&mut [0; 4]), at);
                at += c.len_utf8();
            }
        }
        Ok(())
    }

    /// If an index starts here: what stands for it, and its end. One word in braces of its own may be a group.
    fn index(
        &self,
        text: &str,
        at: usize,
        quoted: bool,
        scope: &Scope,
    ) -> Result<Option<(String, usize)>> {
        let Some(index) = braced(&text[at..]).filter(|_| !quoted) else {
            return scope.index_at(text, at);
        };
        let is_in_name = text[..at].ends_with(is_name_char)
            || text[at + index.len() + 2..].starts_with(['.', '@']);
        if is_in_name || !is_lone(index) {
            self.budget.note_notation(names_in(index).next().is_none());
            scope.index(text, at, index).map(Some)
        } else if scope.get(index.trim()) == Some(&Binding::Unknown) {
            Ok(None)
        } else {
            scope.index_at(text, at)
        }
    }

    /// Expands `count(binder: f)` or the like, if one starts here, and gives its end.
    fn aggregate(&mut self, text: &str, at: usize, scope: &Scope) -> Result<Option<usize>> {
        let word = word_at(&text[at..]);
        let inside = text[at + word.len()..].trim_start().strip_prefix('(');
        let Some(inside) = inside.filter(|inside| {
            matches!(word, "count" | "sum" | "min" | "max") && opening(inside).is_some()
        }) else {
            return Ok(None);
        };
        let start = text.len() - inside.len();
        let Some(colon) = inside.find(':').map(|offset| start + offset) else {
            return Err(
                Error::at(Span::new(at, start), "expected `:` after the binder")
                    .with_help("as in: count(i in 1..n: P{i}@hungry)"),
            );
        };
        let body = Span::new(colon + 1, self.end_of_body(text, colon + 1, false));
        self.write(&format!("{word}("), at);
        self.copies(Span::new(start, colon), body, ",", scope)?;
        Ok(Some(body.end))
    }

    /// Expands a quantifier or a repeated coalition member, if one starts here, and gives its end.
    fn repeat(&mut self, text: &str, at: usize, scope: &Scope) -> Result<Option<usize>> {
        let word = word_at(&text[at..]);
        let after = at + word.len();
        if let Some(end) = self.aggregate(text, at, scope)? {
            return Ok(Some(end));
        } else if matches!(word, "forall" | "exists") && opening(&text[after..]).is_some() {
            let Some(colon) = text[after..].find(':').map(|offset| after + offset) else {
                return Err(
                    Error::at(Span::new(at, after), "expected `:` after the binder")
                        .with_help("as in: forall i in 1..n: AG !P{i}.eats"),
                );
            };
            let body = Span::new(colon + 1, self.end_of_body(text, colon + 1, self.list));
            let (sign, empty) = if word == "forall" {
                (") & (", "true")
            } else {
                (") | (", "false")
            };
            self.write("((", at);
            if self.copies(Span::new(after, colon), body, sign, scope)? == 0 {
                self.write(empty, at);
            }
            self.write("))", body.end);
            return Ok(Some(body.end));
        }
        let Some((member, binder)) = repeated_member(text, at) else {
            return Ok(None);
        };
        if self.copies(binder, member, ",", scope)? > 0 {
            return Ok(Some(binder.end));
        }
        // With no member, one of the commas beside the place must go too.
        let rest = text[binder.end..].strip_prefix(',');
        let before = self.result.text.trim_end().strip_suffix(',').map(str::len);
        if let (None, Some(length)) = (rest, before) {
            self.result.text.truncate(length);
            self.result.origins.truncate(length);
            self.result
                .scopes
                .iter_mut()
                .rev()
                .take_while(|(from, _)| *from > length)
                .for_each(|(from, _)| *from = length);
        }
        Ok(Some(binder.end + usize::from(rest.is_some())))
    }

    /// Writes `body` for each value of a binder, and tells how many there are.
    fn copies(
        &mut self,
        binder: Span,
        body: Span,
        separator: &str,
        scope: &Scope,
    ) -> Result<usize> {
        const MOST_NESTING: usize = 64;
        if self.repeating == MOST_NESTING {
            return Err(Error::at(
                binder,
                format!("binders are nested deeper than the limit of {MOST_NESTING}"),
            ));
        }
        let scopes = Binder::new(self.text, binder)?.scopes(scope, self.budget)?;
        self.budget
            .spend(scopes.len().saturating_mul(body.end - body.start), binder)?;
        self.result.binders.push((binder, scopes.len()));
        self.repeating += 1;
        for (position, inner) in scopes.iter().enumerate() {
            if position > 0 {
                self.write(separator, body.end);
            }
            self.result
                .scopes
                .push((self.result.text.len(), inner.clone()));
            deep(|| self.copy(body, inner))?;
        }
        self.result
            .scopes
            .push((self.result.text.len(), scope.clone()));
        self.repeating -= 1;
        Ok(scopes.len())
    }

    /// A quantifier's body runs to the enclosing bracket, or else to the end of the formula.
    fn end_of_body(&self, text: &str, start: usize, ends_with_line: bool) -> usize {
        let (mut depth, mut quoted, mut comment) = (0, false, false);
        let mut last = ':';
        let mut end = start;
        for (offset, c) in text[start..].char_indices() {
            comment = c != '\n' && (comment || (c == '#' && !quoted));
            quoted ^= c == '`' && !comment;
            match c {
                _ if comment => continue,
                _ if quoted => {}
                '(' | '[' | '⟦' => depth += 1,
                ')' | ']' | '⟧' | ';' if depth == 0 => break,
                ')' | ']' | '⟧' => depth -= 1,
                '\n' if ends_with_line
                    && depth == 0
                    && ends_formula(last, &text[start..end], &text[start + offset..]) =>
                {
                    break;
                }
                _ => {}
            }
            if !c.is_whitespace() {
                (last, end) = (c, start + offset + c.len_utf8());
            }
        }
        end
    }
}

/// Whether the line break before `after` ends a formula in a list.
fn ends_formula(last: char, before: &str, after: &str) -> bool {
    let last_word = before.rsplit(|c| !is_name_char(c)).next().unwrap_or("");
    let is_operator =
        crate::names::is_reserved(last_word) && !matches!(last_word, "true" | "false");
    let is_complete = (is_name_char(last) || ")}`⊤⊥".contains(last)) && !is_operator;
    let mut lines = after.lines().map(str::trim);
    let next = lines
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or("");
    let connectives = [
        "&", "|", "->", "=>", "<->", "<=>", "/\\", "\\/", "∧", "∨", "→", "⇒", "↔", "and ", "or ",
        ")",
    ];
    is_complete && !connectives.iter().any(|sign| next.starts_with(sign))
}

/// For `P{i} for i in 1..n` in a coalition or a group: the spans of the member and of the binder.
fn repeated_member(text: &str, at: usize) -> Option<(Span, Span)> {
    let mut end = at;
    while let length @ 1.. =
        braced(&text[end..]).map_or_else(|| word_at(&text[end..]).len(), |index| index.len() + 2)
    {
        end += length;
    }
    let rest = text[end..]
        .strip_prefix(" for ")
        .filter(|_| text[at..end].contains('{'))?;
    opening(rest)?;
    let closers = [",", ">>", "]]", "}", "⟩", "⟫", "⟧"];
    let length = closers
        .iter()
        .filter_map(|closer| rest.find(closer))
        .min()?;
    let binder = text.len() - rest.len();
    Some((Span::new(at, end), Span::new(binder, binder + length)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expanded(text: &str, list: bool) -> String {
        let scope = Scope::new([("n".to_owned(), Binding::Integer(2))].into());
        let result = Expanded::formula(text, list, &scope, &Budget::default()).unwrap();
        result.map_or(text.to_owned(), |result| result.text)
    }

    #[test]
    fn a_body_runs_to_the_enclosing_bracket() {
        assert_eq!(
            expanded("[exists i in 1..n:P{i}.go] q", false),
            "[((P1.go) | (P2.go))] q"
        );
        assert_eq!(
            expanded("(forall i in 1..0: p{i}) & q", false),
            "(((true))) & q"
        );
        assert_eq!(
            expanded("forall i in n..n:p{i}\n& q\nr", true),
            "((p2\n& q))\nr"
        );
    }

    #[test]
    fn braces_with_another_name_are_a_group() {
        assert_eq!(
            expanded("GK({P}, p{n}) & <<{1}>> X p", false),
            "GK({P}, p2) & <<{1}>> X p"
        );
        assert_eq!(
            expanded("GK({P{i} for i in 1..n}, p)", false),
            "GK({P1,P2}, p)"
        );
        assert_eq!(
            expanded("<<Q, P{i} for i in 1..0>> X p", false),
            "<<Q>> X p"
        );
    }
}

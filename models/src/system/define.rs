//! Reading the table `[define]`.

use super::template::entry_instances;
use crate::document::Value;
use crate::formula::{Context, Definition, Definitions, Family};
use crate::indices::{Binding, Scope};
use crate::names::{is_name_char, is_reserved};
use crate::{Error, Name, Result, Source};
use std::sync::Arc;

/// `context` has no definitions yet.
pub(super) fn read(
    entries: &[(Name, Value)],
    source: &Arc<Source>,
    context: Context,
) -> Result<Definitions> {
    let mut definitions = Definitions::new();
    for (key, value) in entries {
        let at_key = |error: Error| error.moved(|_| key.span);
        let (body, scopes) =
            entry_instances(&key.text, context.scope, context.budget).map_err(at_key)?;
        context.budget.count_values(key.span, scopes.len());
        context.budget.note_notation(body != key.text);
        for scope in &scopes {
            let name = scope.substitute(body).map_err(at_key)?;
            let context = Context {
                scope,
                definitions: &definitions,
                visible: definitions.len(),
                ..context
            };
            let (name, definition) = definition(name, value, source, context)?;
            let head = name.trim_end_matches("()");
            if is_reserved(head) {
                return Err(Error::at(key.span, format!("`{head}` is a reserved word"))
                    .with_help("rename the definition"));
            } else if definitions.contains_key(&name) && (scope.is_repeating() || head != name) {
                return Err(Error::at(key.span, format!("`{head}` is defined twice"))
                    .with_help("put each name of the binder into the key, or rename one"));
            }
            definitions.insert(name, (key.span, definition));
        }
    }
    Ok(definitions)
}

/// With the key that it goes under.
fn definition(
    name: String,
    value: &Value,
    source: &Arc<Source>,
    context: Context,
) -> Result<(String, Definition)> {
    let number = value.as_integer().map(|number| number.to_string());
    let text = value
        .as_text()
        .or(number.as_deref())
        .ok_or_else(|| value.mismatch("a formula or a term in quotes"))?;
    if context.scope.is_repeating() {
        context.budget.spend(text.len(), value.span)?;
    }
    let locate = value.locator(text, source);
    let phrase = context.phrase(text, &locate);
    // Where it reads as it stands, `has(a)` is one name, as in a logic program.
    let is_family = |arguments: &Vec<&str>| {
        phrase.is_err()
            || name.contains(' ')
            || arguments
                .iter()
                .any(|argument| is_integer(context.scope, argument))
    };
    let Some((head, arguments)) = signature(&name).filter(|(_, arguments)| is_family(arguments))
    else {
        return Ok((name, Definition::Phrase(phrase?)));
    };
    context.budget.note_notation(true);
    let family = Family {
        arguments: arguments.into_iter().map(Arc::from).collect(),
        text: text.to_owned(),
        offsets: (0..=text.len()).map(locate).collect(),
        source: source.clone(),
    };
    Ok((format!("{head}()"), Definition::Family(family)))
}

fn is_integer(scope: &Scope, name: &str) -> bool {
    matches!(scope.get(name), Some(Binding::Integer(_)))
}

/// The name and the arguments of `dating(i, j)`.
fn signature(key: &str) -> Option<(&str, Vec<&str>)> {
    let (head, arguments) = key.strip_suffix(')')?.split_once('(')?;
    let arguments: Vec<&str> = arguments.split(',').map(str::trim).collect();
    let is_name = |word: &&str| {
        word.chars().all(is_name_char) && word.starts_with(|c: char| !c.is_ascii_digit())
    };
    (is_name(&head.trim()) && arguments.iter().all(is_name)).then_some((head.trim(), arguments))
}

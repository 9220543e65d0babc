//! Names that look like a formula whose spaces were left out.

/// What was probably meant by an undeclared proposition that looks like an operator or a constant. `is_known`
/// tells the other propositions.
pub fn resembled(name: &str, is_known: impl Fn(&str) -> bool) -> Option<String> {
    let is_letter = |rest: &str| rest.len() == 1 && ("p"..="s").contains(&rest);
    let is_operand = |rest: &str| is_letter(rest) || is_known(rest);
    if let Some(constant) = ["true", "false"]
        .into_iter()
        .find(|word| word.eq_ignore_ascii_case(name))
    {
        return Some(constant.to_owned());
    }
    let rest = name.trim_start_matches(['A', 'E', 'X', 'F', 'G']);
    let operators = &name[..name.len() - rest.len()];
    let is_pair = |pair: &[u8]| matches!(pair, [b'A' | b'E', b'X' | b'F' | b'G']);
    // EXIT and AFRAID are words, but AGp and EFdone are not.
    let is_ctl = operators.as_bytes().chunks(2).all(is_pair)
        && (rest.chars().count() == 1 || rest.starts_with(char::is_lowercase));
    if !operators.is_empty() && (is_ctl || is_operand(rest) || rest.starts_with('(')) {
        return Some(format!("{operators} {rest}"));
    }
    let (left, right) = name.split_once('U')?;
    (is_operand(left) && is_operand(right)).then(|| format!("({left} U {right})"))
}

#[cfg(test)]
mod tests {
    use super::resembled;

    #[test]
    fn operators_are_told_from_words() {
        let meant = |name| resembled(name, |other| other == "done");
        assert_eq!(meant("AGp").unwrap(), "AG p");
        assert_eq!(meant("Fdone").unwrap(), "F done");
        assert_eq!(meant("GF(p)").unwrap(), "GF (p)");
        assert_eq!(meant("pUq").unwrap(), "(p U q)");
        assert_eq!(meant("False").unwrap(), "false");
        for word in ["EXIT", "AFRAID", "Go", "Fire", "Alarm", "done", "GF"] {
            assert_eq!(meant(word), None, "{word}");
        }
    }
}

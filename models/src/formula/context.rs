//! Reading formulas where parameters and definitions are in force.

use super::cursor::Parser;
use super::{Definitions, Expression, Formula, Phrase};
use crate::indices::{Budget, Expanded, Scope};
use crate::{Result, Span};

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub scope: &'a Scope,
    pub definitions: &'a Definitions,
    /// How many of the definitions, from the first, may be used.
    pub visible: usize,
    pub budget: &'a Budget,
    /// Whether there are declared agents, whose actions may stand on a path, and no proposition such as `once(p)`.
    pub is_native: bool,
}

/// Turns an offset in a text into one in the file.
type Locate<'l> = &'l dyn Fn(usize) -> usize;

impl Context<'_> {
    /// Runs `work` with no parameters and no definitions.
    pub fn empty<T>(work: impl FnOnce(Context) -> T) -> T {
        work(Context {
            scope: &Scope::default(),
            definitions: &Definitions::new(),
            visible: 0,
            budget: &Budget::default(),
            is_native: false,
        })
    }

    /// One formula.
    pub fn parse(self, text: &str, locate: Locate) -> Result<Formula> {
        self.expand(text, false, locate, |parser| {
            parser.whole(Parser::state_formula)
        })
    }

    /// One term.
    pub fn term(self, text: &str, locate: Locate) -> Result<Expression> {
        self.expand(text, false, locate, |parser| parser.whole(Parser::term))
    }

    /// A formula or a term. If it is neither, the error is that of the reading which gets further.
    pub fn phrase(self, text: &str, locate: Locate) -> Result<Phrase> {
        self.expand(text, false, locate, |parser| {
            let formula = parser.clone().attempt(Parser::state_formula);
            let had_notation = self.budget.take_notation();
            let term = parser.attempt(Parser::term);
            self.budget.take_notation();
            self.budget.note_notation(had_notation || formula.is_err());
            match (formula, term) {
                (Err(one), Err(other)) => Err(if other.0 > one.0 { other.1 } else { one.1 }),
                (formula, term) => Ok(Phrase {
                    formula: formula.ok(),
                    term: term.ok(),
                }),
            }
        })
    }

    fn expand<T>(
        self,
        text: &str,
        list: bool,
        locate: Locate,
        read: impl FnOnce(Parser) -> Result<T>,
    ) -> Result<T> {
        let expanded = Expanded::formula(text, list, self.scope, self.budget);
        let in_file = |span: Span| Span::new(locate(span.start), locate(span.end));
        let Some(expanded) = expanded.map_err(|error| error.moved(in_file))? else {
            return read(Parser::new(text, list, locate, self, &[])?);
        };
        for &(binder, values) in &expanded.binders {
            self.budget.count_values(in_file(binder), values);
        }
        read(Parser::new(
            &expanded.text,
            list,
            &|at| locate(expanded.origins[at]),
            self,
            &expanded.scopes,
        )?)
    }
}

/// One formula, with spans that count from the start of `text`.
pub fn parse(text: &str) -> Result<Formula> {
    Context::empty(|context| context.parse(text, &|offset| offset))
}

/// The formulas of an `.atl` file.
pub fn parse_list(text: &str) -> Result<Vec<Formula>> {
    Context::empty(|context| context.expand(text, true, &|offset| offset, |parser| parser.list()))
}

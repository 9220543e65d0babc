//! Reading formulas where parameters and definitions are in force.

use super::Formula;
use super::parser::Parser;
use crate::indices::{Budget, Expanded, Scope};
use crate::{Result, Span};
use indexmap::IndexMap;

/// The formulas of `[define]`, in order.
pub type Definitions = IndexMap<String, Formula>;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub scope: &'a Scope,
    pub definitions: &'a Definitions,
    pub budget: &'a Budget,
}

impl Context<'_> {
    /// Runs `work` with no parameters and no definitions.
    pub fn empty<T>(work: impl FnOnce(Context) -> T) -> T {
        work(Context {
            scope: &Scope::default(),
            definitions: &Definitions::new(),
            budget: &Budget::default(),
        })
    }

    /// One formula. `locate` turns an offset in `text` into one in the file.
    pub fn parse(self, text: &str, locate: &dyn Fn(usize) -> usize) -> Result<Formula> {
        self.expand(text, false, locate, |parser| parser.whole())
    }

    fn expand<T>(
        self,
        text: &str,
        list: bool,
        locate: &dyn Fn(usize) -> usize,
        read: impl FnOnce(Parser) -> Result<T>,
    ) -> Result<T> {
        let expanded = Expanded::formula(text, list, self.scope, self.budget);
        let in_file = |span: Span| Span::new(locate(span.start), locate(span.end));
        match expanded.map_err(|error| error.moved(in_file))? {
            None => read(Parser::new(text, locate, self.definitions)?),
            Some(Expanded {
                text,
                origins,
                binders,
            }) => {
                for (binder, values) in binders {
                    self.budget.count_values(in_file(binder), values);
                }
                read(Parser::new(
                    &text,
                    &|at| locate(origins[at]),
                    self.definitions,
                )?)
            }
        }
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

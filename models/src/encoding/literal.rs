//! Literals and clauses.

/// A literal, numbered as in DIMACS. Variable 1 is always true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(pub i32);

impl Lit {
    pub const TRUE: Self = Self(1);
    pub const FALSE: Self = Self(-1);

    pub fn constant(value: bool) -> Self {
        Self::TRUE.signed(value)
    }

    #[inline]
    pub fn var(self) -> usize {
        self.0.unsigned_abs() as usize
    }

    /// This literal if `positive`, else its negation.
    #[inline]
    pub fn signed(self, positive: bool) -> Self {
        if positive { self } else { !self }
    }

    #[inline]
    pub fn is_constant(self) -> bool {
        self.var() == 1
    }
}

impl std::ops::Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(-self.0)
    }
}

/// Clauses in one vector, each ended by 0.
#[derive(Clone, Debug, Default)]
pub struct Clauses {
    pub literals: Vec<i32>,
    pub count: usize,
}

impl Clauses {
    pub fn push(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.literals.extend(clause.into_iter().map(|lit| lit.0));
        self.literals.push(0);
        self.count += 1;
    }

    pub fn iter(&self) -> impl Iterator<Item = &[i32]> {
        self.literals
            .split(|&literal| literal == 0)
            .take(self.count)
    }

    pub fn clear(&mut self) {
        self.literals.clear();
        self.count = 0;
    }
}

//! The operations of terms, on numbers and on ranges of numbers.

/// An operation on two whole numbers. Sums have any number of parts, and are no operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Multiply,
    /// Towards 0. The divisor is a constant, and not 0.
    Divide,
    /// Never negative. The divisor is a constant, and not 0.
    Remainder,
    Least,
    Greatest,
    /// How far the two are apart.
    Distance,
}

impl Operation {
    /// It saturates, so that a term which is too large can be measured and refused.
    #[inline]
    pub fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Self::Multiply => left.saturating_mul(right),
            Self::Divide => left.saturating_div(right),
            Self::Remainder => left.wrapping_rem_euclid(right),
            Self::Least => left.min(right),
            Self::Greatest => left.max(right),
            Self::Distance => left.saturating_sub(right).saturating_abs(),
        }
    }

    /// A range that holds its results, given a range for each operand. It is exact for single values.
    pub fn on_ranges(self, left: (i64, i64), right: (i64, i64)) -> (i64, i64) {
        let corners = [
            (left.0, right.0),
            (left.0, right.1),
            (left.1, right.0),
            (left.1, right.1),
        ];
        let results = corners.map(|(left, right)| self.apply(left, right));
        let least = results.into_iter().fold(i64::MAX, i64::min);
        let greatest = results.into_iter().fold(i64::MIN, i64::max);
        match self {
            Self::Remainder
                if left.0.wrapping_div_euclid(right.0) != left.1.wrapping_div_euclid(right.0) =>
            {
                (0, right.0.saturating_abs() - 1)
            }
            Self::Distance if left.0 <= right.1 && right.0 <= left.1 => (0, greatest),
            _ => (least, greatest),
        }
    }
}

//! A newtype for each kind of index.

/// Declares a `u32` newtype that indexes vectors and slices.
#[macro_export]
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn new(index: usize) -> Self {
                debug_assert!(u32::try_from(index).is_ok());
                Self(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }

            /// The first `count` indices.
            pub fn range(count: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
                (0..count as u32).map(Self)
            }
        }

        $crate::index_type!(@index $name, Vec<T>);
        $crate::index_type!(@index $name, [T]);
    };
    (@index $name:ident, $container:ty) => {
        impl<T> std::ops::Index<$name> for $container {
            type Output = T;
            #[inline]
            fn index(&self, at: $name) -> &T {
                &self[at.0 as usize]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $container {
            #[inline]
            fn index_mut(&mut self, at: $name) -> &mut T {
                &mut self[at.0 as usize]
            }
        }
    };
}

index_type!(
    /// An agent, by its position in the file.
    AgentId
);
index_type!(
    /// One of an agent's control states. With no variables, that is its whole local state.
    LocalState
);
index_type!(
    /// One of an agent's actions.
    ActionId
);
index_type!(
    /// One of an agent's propositions.
    PropId
);
index_type!(
    /// One of an agent's variables.
    VariableId
);
index_type!(
    /// A state of the whole system.
    GlobalState
);
index_type!(
    /// What all agents do in one step.
    JointAction
);

/// In a joint action: the agent does nothing in this step.
pub const IDLE: ActionId = ActionId(u32::MAX);

/// Calls `visit` with each way to pick one position below each size; the last position runs fastest.
pub fn each_combination<E>(
    sizes: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    if sizes.contains(&0) {
        return Ok(());
    }
    // This runs once for each state of a game, so the usual case stays off the heap.
    let (mut few, mut many) = ([0; 16], Vec::new());
    many.resize(
        if sizes.len() > few.len() {
            sizes.len()
        } else {
            0
        },
        0,
    );
    let picks = few.get_mut(..sizes.len()).unwrap_or(&mut many);
    loop {
        visit(picks)?;
        let Some(carry) = (0..sizes.len()).rfind(|&i| picks[i] + 1 < sizes[i]) else {
            return Ok(());
        };
        picks[carry] += 1;
        picks[carry + 1..].fill(0);
    }
}

/// All combinations of one item from each list.
pub fn product_of<T: Clone>(lists: &[impl AsRef<[T]>]) -> Vec<Vec<T>> {
    let sizes: Vec<usize> = lists.iter().map(|list| list.as_ref().len()).collect();
    let mut all = Vec::new();
    let Ok(()) = each_combination::<std::convert::Infallible>(&sizes, |picks| {
        all.push(
            picks
                .iter()
                .zip(lists)
                .map(|(&pick, list)| list.as_ref()[pick].clone())
                .collect(),
        );
        Ok(())
    });
    all
}

/// The product of some sizes, or `usize::MAX` if it is larger.
pub fn product(sizes: impl IntoIterator<Item = usize>) -> usize {
    sizes.into_iter().fold(1, usize::saturating_mul)
}

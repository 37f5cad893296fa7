//! Stand-ins for `array::map`, `collect` and `Vec::from_iter` that take less time to compile.
//!
//! Each use of those instantiates about eight functions for its closure, and the library has a thousand uses. These
//! instantiate one or two. They push values one at a time, so a loop that must be vectorised should fill a slice instead.

pub trait MapBoth<T> {
    fn map_both<U>(self, change: impl FnMut(T) -> U) -> [U; 2];
}

impl<T> MapBoth<T> for [T; 2] {
    #[inline(always)]
    fn map_both<U>(self, mut change: impl FnMut(T) -> U) -> [U; 2] {
        let [first, second] = self;
        [change(first), change(second)]
    }
}

pub fn vec_of<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let items = items.into_iter();
    let mut all = Vec::with_capacity(items.size_hint().0);
    for item in items {
        all.push(item);
    }
    all
}

/// A vector of the items, or the first error among them.
pub trait Collection<T> {
    fn of(items: impl Iterator<Item = T>) -> Self;
}

impl<T> Collection<T> for Vec<T> {
    fn of(items: impl Iterator<Item = T>) -> Self {
        vec_of(items)
    }
}

impl<T, E> Collection<Result<T, E>> for Result<Vec<T>, E> {
    fn of(items: impl Iterator<Item = Result<T, E>>) -> Self {
        let mut all = Vec::new();
        for item in items {
            all.push(item?);
        }
        Ok(all)
    }
}

pub trait Collected: Iterator + Sized {
    fn collected<C: Collection<Self::Item>>(self) -> C {
        C::of(self)
    }
}

impl<I: Iterator> Collected for I {}

//! Hash-consing. Equal values share one allocation, which lives as long as the process.

use super::{Map, Set};
use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::sync::{LazyLock, Mutex, PoisonError};

pub type Name = &'static str;

pub fn name(text: &str) -> Name {
    static NAMES: LazyLock<Mutex<Set<Name>>> = LazyLock::new(Mutex::default);
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(text).copied().unwrap_or_else(|| {
        let leaked: Name = Box::leak(text.into());
        names.insert(leaked);
        leaked
    })
}

/// A handle that compares by address. It hashes and orders by content, so that no result depends on which thread
/// made a value first.
pub struct Shared<T: 'static>(&'static (u64, T));

const SHARDS: usize = 16;
pub struct Table<T: 'static>([Mutex<Map<u64, Shared<T>>>; SHARDS]);

pub trait Intern: Hash + Eq + Sized + 'static {
    fn table() -> &'static Table<Self>;
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Mutex::default()))
    }
}

macro_rules! interned {
    ($type:ty) => {
        impl $crate::model::intern::Intern for $type {
            fn table() -> &'static $crate::model::intern::Table<Self> {
                static TABLE: std::sync::LazyLock<$crate::model::intern::Table<$type>> =
                    std::sync::LazyLock::new(Default::default);
                &TABLE
            }
        }
    };
}
pub(super) use interned;

impl<T: Intern> Shared<T> {
    pub fn new(value: T) -> Self {
        let mut key = rustc_hash::FxBuildHasher.hash_one(&value);
        key = (key ^ (key >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        key ^= key >> 29;
        let mut shard = T::table().0[key as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner);
        // Probing within the shard gives each distinct value a key of its own.
        while let Some(found) = shard.get(&key) {
            if **found == value {
                return *found;
            }
            key = key.wrapping_add(SHARDS as u64);
        }
        let shared = Self(Box::leak(Box::new((key, value))));
        shard.insert(key, shared);
        shared
    }
}

impl<T> Shared<T> {
    pub fn get(self) -> &'static T {
        &self.0.1
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;
    fn deref(&self) -> &T {
        self.get()
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<T> Eq for Shared<T> {}

impl<T> Hash for Shared<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.0);
    }
}

impl<T> Ord for Shared<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.0.cmp(&other.0.0)
    }
}

impl<T> PartialOrd for Shared<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

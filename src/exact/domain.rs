//! The values of a type: all of them, a few of them, or one for each case that symmetry leaves.

use super::num::Num;
use super::tables::mix;
use super::value::{Atom, Counts, Standing, Value};
use super::world::{Res, Stop, World};
use crate::model::{Shape, Type};
use std::rc::Rc;

/// The atoms that exist so far.
#[derive(Clone, Copy, Default)]
pub struct Pool {
    pub seen: Counts,
    pub hidden: Counts,
}

/// A value that stands for `weight` values, and the atoms that exist with it.
pub struct Case {
    pub value: Value,
    pub weight: Num,
    pub pool: Pool,
}

/// The most atoms of one sort.
const ATOMS: u16 = 4096;

/// Every way to pick a position below each length, by rising sum of positions.
pub fn diagonal(lengths: &[usize]) -> impl Iterator<Item = Vec<usize>> + use<> {
    let tops: Vec<usize> = lengths.iter().map(|length| length.saturating_sub(1)).collect();
    let first = (!lengths.contains(&0)).then(|| vec![0; tops.len()]);
    std::iter::successors(first, move |last| {
        let mut next = last.clone();
        let mut spare = 0;
        let mut raised = None;
        for (i, top) in tops.iter().enumerate() {
            if spare > 0 && next[i] < *top {
                next[i] += 1;
                raised = Some(i);
                break;
            }
            spare += next[i];
        }
        spare = if raised.is_some() { spare - 1 } else { spare + 1 };
        for (position, top) in next.iter_mut().zip(&tops).take(raised.unwrap_or(tops.len())) {
            *position = spare.min(*top);
            spare -= *position;
        }
        (spare == 0).then_some(next)
    })
}

fn product<'a>(parts: &'a [Rc<[Value]>]) -> impl Iterator<Item = Vec<Value>> + 'a {
    let lengths: Vec<usize> = parts.iter().map(|part| part.len()).collect();
    diagonal(&lengths).map(move |picks| picks.iter().zip(parts).map(|(pick, part)| part[*pick].clone()).collect())
}

pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>, most: usize) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if kept.len() == most {
            break;
        }
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

impl World {
    /// `None` for an infinite type.
    pub fn size(&mut self, ty: Type) -> Res<Option<Num>> {
        if let Some(sort) = self.sort(ty)? {
            return Ok(Some(self.sorts[sort].size.clone()));
        }
        let sizes: Res<Option<Vec<Num>>> = ty.parts().into_iter().map(|part| self.size(part)).collect();
        let Some(sizes) = sizes? else { return Ok(None) };
        let power = |base: Num, n| base.pow(n).ok_or_else(|| Stop::too_large(format!("`{ty}` has too many values")));
        Ok(match (ty.shape(), &sizes[..]) {
            (Shape::Bool, _) => Some(Num::int(2)),
            (Shape::Tuple(_), _) => Some(sizes.iter().fold(Num::ONE, |all, size| &all * size)),
            (Shape::Option(_), [n]) => Some(n + &Num::ONE),
            (Shape::Set(_), [n]) => Some(power(Num::int(2), n)?),
            (Shape::Map(..), [keys, values]) => Some(power(values + &Num::ONE, keys)?),
            _ => None,
        })
    }

    /// Whether `ty` has at most `most` values.
    pub fn fits(&mut self, ty: Type, most: usize) -> bool {
        matches!(self.size(ty), Ok(Some(size)) if size <= Num::count(most))
    }

    pub fn all(&mut self, ty: Type) -> Res<Rc<[Value]>> {
        if let Some(values) = self.listed.get(&(ty, true)) {
            return Ok(values.clone());
        }
        let size = self.size(ty)?.ok_or_else(|| Stop::unsupported(format!("`{ty}` is infinite")))?;
        let many = || Stop::too_large(format!("every value of `{ty}` would have to be listed"));
        let size = size.index().filter(|size| *size <= 1 << 20).ok_or_else(many)?;
        self.afford(size.saturating_mul(4))?;
        let parts = ty.parts().into_iter().map(|part| self.all(part)).collect::<Res<Vec<_>>>()?;
        let values: Rc<[Value]> = match (ty.shape(), &parts[..]) {
            (Shape::Bool, _) => [false, true].map(Value::Bool).into(),
            (Shape::Tuple(_), _) => product(&parts).map(Value::seq).collect(),
            (Shape::Option(_), [inner]) => options(inner),
            (Shape::Set(_), [keys]) => partial(keys, &[Value::Unset]).map(|map| keys_of(&map)).collect(),
            (Shape::Map(..), [keys, values]) => partial(keys, values).map(Value::map).collect(),
            _ => self.modulus(ty).map(|_| (0..size).map(Value::count).collect())?,
        };
        self.keep(values.iter().map(Value::cells).sum())?;
        self.listed.insert((ty, true), values.clone());
        Ok(values)
    }

    /// Every value of a small type; of any other, a few, simplest first.
    pub fn some(&mut self, ty: Type) -> Res<Rc<[Value]>> {
        if let Some(values) = self.listed.get(&(ty, false)) {
            return Ok(values.clone());
        }
        if self.fits(ty, self.effort.width) {
            let values = self.all(ty)?;
            self.listed.insert((ty, false), values.clone());
            return Ok(values);
        }
        self.cut_short = true;
        let (breadth, most) = (self.effort.breadth, self.effort.width.min(self.effort.breadth.pow(3)));
        let parts = ty.parts().into_iter().map(|part| self.some(part)).collect::<Res<Vec<_>>>()?;
        let lists = |items: &Rc<[Value]>| -> Vec<Vec<Value>> {
            let longest = 1 + breadth / 3;
            let of = |length| product(&vec![items.clone(); length]).take(most / longest / 2).collect::<Vec<_>>();
            (0..=longest).flat_map(of).collect()
        };
        let values: Rc<[Value]> = match (ty.shape(), &parts[..]) {
            (Shape::Tuple(_), _) => product(&parts).take(most).map(Value::seq).collect(),
            (Shape::Option(_), [inner]) => options(inner),
            (Shape::List(_), [items]) => lists(items).into_iter().map(Value::seq).collect(),
            (Shape::Set(_), [items]) => distinct(lists(items).into_iter().map(Value::set), most).into(),
            (Shape::Map(..), _) => {
                let entry = |pair: Value| (pair.items()[0].clone(), pair.items()[1].clone());
                let maps = lists(&product(&parts).take(most).map(Value::seq).collect());
                distinct(maps.into_iter().map(|pairs| Value::map(pairs.into_iter().map(entry))), most).into()
            }
            _ => self.numbers(ty)?.into_iter().map(Value::Num).collect(),
        };
        self.keep(values.iter().map(Value::cells).sum())?;
        self.listed.insert((ty, false), values.clone());
        Ok(values)
    }

    /// Small numbers, and those next to the ones that the claim mentions.
    fn numbers(&mut self, ty: Type) -> Res<Vec<Num>> {
        let breadth = self.effort.breadth;
        let mut first = vec![Num::ZERO, Num::ONE, Num::int(-1), Num::HALF, Num::int(2)];
        let mut size = None;
        if !ty.is_number() {
            let n = self.modulus(ty)?;
            let scattered = |i| (&n * &Num::Small(2 * i64::from(mix(&i) as u32) + 1, 1 << 33)).floor();
            first.extend([&n - &Num::ONE, (&n * &Num::HALF).floor(), scattered(0), scattered(1)]);
            size = Some(n);
        }
        let near = [0, 1, -1].into_iter().flat_map(|by| self.literals.iter().map(move |n| n + &Num::int(by)));
        let near: Vec<Num> = near.collect();
        let small = |i: usize| [Num::count(i + 3), -&Num::count(i + 2), &Num::ONE / &Num::count(i + 3)];
        let rest = (0..near.len() + breadth).flat_map(|i| near.get(i).cloned().into_iter().chain(small(i / 3)));
        let signed = matches!(ty.shape(), Shape::Int | Shape::Real);
        let valid = |n: &Num| {
            (n.is_whole() || *ty.shape() == Shape::Real)
                && (signed || !n.is_negative())
                && size.as_ref().is_none_or(|size| n < size)
        };
        Ok(distinct(first.into_iter().chain(rest).chain((3..3 + breadth).map(Num::count)).filter(valid), breadth))
    }

    /// As [`World::some`], noting when values are left out.
    pub fn tried(&mut self, ty: Type) -> Res<Rc<[Value]>> {
        let values = self.some(ty)?;
        if !self.fits(ty, values.len()) {
            let shown = if let Shape::Tuple(parts) = ty.shape()
                && let [only] = parts[..]
            {
                only
            } else {
                ty
            };
            self.restrict(format!("only {} values of `{shown}` were tried", values.len()));
        }
        Ok(values)
    }

    fn has_symmetry(&mut self, ty: Type) -> Res<bool> {
        match self.sort(ty)? {
            Some(sort) => Ok(self.sorts[sort].symmetric),
            None => ty.parts().into_iter().try_fold(false, |any, part| Ok(any || self.has_symmetry(part)?)),
        }
    }

    /// How many elements of a symmetric sort are neither its constant nor among the first `seen` atoms.
    pub fn unseen(&self, sort: usize, seen: u16) -> Num {
        &self.sorts[sort].size - &Num::int(i64::from(seen) + i64::from(self.sorts[sort].pinned))
    }

    /// The values of `ty`, with all new elements of a symmetric sort as one case. New atoms are `Hidden` for a sample,
    /// which needs every value, and `Seen` for the adversary's choice.
    pub fn cases(&mut self, ty: Type, pool: Pool, new: Standing) -> Res<Vec<Case>> {
        let plain = |value: Value| Case { value, weight: Num::ONE, pool };
        let mut cases = Vec::new();
        match (self.has_symmetry(ty)?, self.sort(ty)?, ty.shape()) {
            (true, Some(sort), _) => {
                let atom = |standing, id| Value::Atom(Atom { sort, standing, id });
                let weight = &self.unseen(sort, pool.seen[sort]) - &Num::int(pool.hidden[sort].into());
                if pool.seen[sort].max(pool.hidden[sort]) >= ATOMS {
                    return Err(Stop::too_large(format!("more than {ATOMS} elements of `{ty}` are in use")));
                }
                if weight.is_positive() {
                    let mut pool = pool;
                    let count = if new == Standing::Seen { &mut pool.seen[sort] } else { &mut pool.hidden[sort] };
                    *count += 1;
                    cases.push(Case { value: atom(new, *count - 1), weight, pool });
                }
                cases.extend(self.sorts[sort].pinned.then(|| plain(atom(Standing::Fixed, 0))));
                cases.extend((0..pool.seen[sort]).map(|id| plain(atom(Standing::Seen, id))));
                cases.extend((0..pool.hidden[sort]).map(|id| plain(atom(Standing::Hidden, id))));
            }
            (true, _, Shape::Tuple(parts)) => {
                cases.push(plain(Value::seq([])));
                for part in parts {
                    for start in std::mem::take(&mut cases) {
                        for next in self.cases(*part, start.pool, new)? {
                            let value = Value::seq(start.value.items().iter().cloned().chain([next.value]));
                            cases.push(Case { value, weight: &start.weight * &next.weight, pool: next.pool });
                        }
                        self.room_for(cases.len() * (8 + parts.len()))?;
                    }
                }
            }
            (true, _, Shape::Option(inner)) => {
                cases.push(plain(Value::seq([])));
                let inner = self.cases(*inner, pool, new)?;
                cases.extend(inner.into_iter().map(|case| Case { value: Value::seq([case.value]), ..case }));
            }
            _ if new == Standing::Seen => cases.extend(self.tried(ty)?.iter().cloned().map(plain)),
            _ => cases.extend(self.all(ty)?.iter().cloned().map(plain)),
        }
        self.spend(2 * cases.len())?;
        Ok(cases)
    }
}

fn options(inner: &[Value]) -> Rc<[Value]> {
    std::iter::once(Value::seq([])).chain(inner.iter().map(|value| Value::seq([value.clone()]))).collect()
}

/// Every partial map from `keys` to `values`.
fn partial<'a>(keys: &'a [Value], values: &'a [Value]) -> impl Iterator<Item = Vec<(Value, Value)>> + 'a {
    diagonal(&vec![values.len() + 1; keys.len()]).map(move |picks| {
        let entry = |(key, pick): (&Value, usize)| Some((key.clone(), values[pick.checked_sub(1)?].clone()));
        keys.iter().zip(picks).filter_map(entry).collect()
    })
}

pub fn keys_of(entries: &[(Value, Value)]) -> Value {
    Value::set(entries.iter().map(|(key, _)| key.clone()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_diagonal_lists_each_combination_once_by_rising_sum() {
        for lengths in [&[][..], &[3], &[2, 3, 4], &[1, 5, 1, 2], &[3, 0]] {
            let all: Vec<Vec<usize>> = diagonal(lengths).collect();
            assert_eq!(all.len(), lengths.iter().product::<usize>());
            assert_eq!(distinct(all.clone(), usize::MAX), all);
            assert!(all.is_sorted_by_key(|picks| picks.iter().sum::<usize>()));
        }
    }
}

//! Zero-sum games, by the simplex method with Bland's rule.

use super::num::Num;
use super::world::{Res, World};

pub struct Equilibrium {
    /// The mix of the player who maximises.
    pub rows: Vec<Num>,
    pub columns: Vec<Num>,
    pub value: Num,
}

/// `payoff` has at least one row and one column.
pub fn equilibrium(world: &mut World, payoff: &[Vec<Num>]) -> Res<Equilibrium> {
    let (height, width) = (payoff.len(), payoff.first().map_or(0, Vec::len));
    let shift = &Num::ONE - &payoff.iter().flatten().min().cloned().unwrap_or_default();
    let unit = |i: usize| (0..height).map(move |j| Num::count((i == j).into())).chain([Num::ONE]);
    let row = |(i, row): (usize, &Vec<Num>)| row.iter().map(|entry| entry + &shift).chain(unit(i)).collect();
    let mut table: Vec<Vec<Num>> = payoff.iter().enumerate().map(row).collect();
    table.push((0..=width + height).map(|j| Num::int(-i64::from(j < width))).collect());
    let mut basis: Vec<usize> = (width..width + height).collect();
    let last = width + height;
    while let Some(enters) = table[height].iter().position(Num::is_negative) {
        let candidates = (0..height).filter(|i| table[*i][enters].is_positive());
        let Some(leaves) = candidates.min_by_key(|i| (&table[*i][last] / &table[*i][enters], basis[*i])) else { break };
        let pivot: Vec<Num> = table[leaves].iter().map(|entry| entry / &table[leaves][enters]).collect();
        world.spend(2 * height * pivot.iter().map(Num::cost).sum::<usize>())?;
        for row in &mut table {
            let factor = -&row[enters];
            row.iter_mut().zip(&pivot).for_each(|(entry, by)| *entry += &(&factor * by));
        }
        (table[leaves], basis[leaves]) = (pivot, enters);
    }
    let total = &table[height][last];
    let column = |j| basis.iter().position(|basic| *basic == j).map_or(Num::ZERO, |i| &table[i][last] / total);
    Ok(Equilibrium {
        rows: table[height][width..last].iter().map(|price| price / total).collect(),
        columns: (0..width).map(column).collect(),
        value: &(&Num::ONE / total) - &shift,
    })
}

#[cfg(test)]
mod tests {
    use super::super::world::Effort;
    use super::*;

    #[test]
    fn mixes_where_no_single_choice_is_best() {
        let world = &mut World::new(Default::default(), Effort::level(0), 0, 10_000);
        let payoff = [[2, -1], [-1, 1], [-2, -2]].map(|row| row.map(Num::int).to_vec());
        let found = equilibrium(world, &payoff).unwrap();
        assert_eq!(found.value, Num::Small(1, 5));
        assert_eq!(found.rows, [Num::Small(2, 5), Num::Small(3, 5), Num::ZERO]);
        assert_eq!(found.columns, [Num::Small(2, 5), Num::Small(3, 5)]);
    }
}

//! The cheapest coupling of two distributions, by successive shortest paths.

use super::num::Num;
use super::world::{Res, World};

/// Costs are not negative, and `None` forbids a pair. Returns the mass that cannot be moved, and the least cost of
/// moving the rest.
pub fn cheapest(world: &mut World, supply: &[Num], demand: &[Num], cost: &[Vec<Option<Num>>]) -> Res<(Num, Num)> {
    let (mut supply, mut demand) = (supply.to_vec(), demand.to_vec());
    let (rows, columns) = (supply.len(), demand.len());
    let mut flow = vec![vec![Num::ZERO; columns]; rows];
    let pairs = || (0..rows).flat_map(|i| (0..columns).filter_map(move |j| Some((i, j, cost[i][j].as_ref()?))));
    for (i, j, _) in pairs().filter(|(.., cost)| cost.is_zero()) {
        flow[i][j] = supply[i].clone().min(demand[j].clone());
        supply[i] += &-&flow[i][j];
        demand[j] += &-&flow[i][j];
    }
    loop {
        // The cheapest way to each row and column, and the column or row before it.
        let mut to_row: Vec<Option<(Num, Option<usize>)>> =
            supply.iter().map(|left| left.is_positive().then_some((Num::ZERO, None))).collect();
        let mut to_column: Vec<Option<(Num, usize)>> = vec![None; columns];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            world.spend(2 * rows * columns)?;
            for (i, j, cost) in pairs() {
                if let Some(further) = to_row[i].as_ref().map(|(so_far, _)| so_far + cost)
                    && to_column[j].as_ref().is_none_or(|(known, _)| further < *known)
                {
                    (to_column[j], changed) = (Some((further, i)), true);
                }
                if let Some(back) =
                    to_column[j].as_ref().filter(|_| flow[i][j].is_positive()).map(|(so_far, _)| so_far - cost)
                    && to_row[i].as_ref().is_none_or(|(known, _)| back < *known)
                {
                    (to_row[i], changed) = (Some((back, Some(j))), true);
                }
            }
        }
        let open = (0..columns).filter(|j| demand[*j].is_positive() && to_column[*j].is_some());
        let Some(last) = open.min_by_key(|j| &to_column[*j]) else { break };
        let mut path = Vec::new();
        let (mut column, mut amount) = (Some(last), demand[last].clone());
        while let Some((j, (_, i))) = column.and_then(|j| Some((j, to_column[j].as_ref()?))) {
            column = to_row[*i].as_ref().and_then(|(_, before)| *before);
            amount = amount.min(column.map_or(&supply[*i], |before| &flow[*i][before]).clone());
            path.push((*i, j, column));
        }
        world.spend(4 * path.len() * amount.cost())?;
        demand[last] += &-&amount;
        for (i, j, before) in path {
            flow[i][j] += &amount;
            *before.map_or(&mut supply[i], |before| &mut flow[i][before]) += &-&amount;
        }
    }
    Ok((supply.into_iter().sum(), pairs().map(|(i, j, cost)| cost * &flow[i][j]).sum()))
}

#[cfg(test)]
mod tests {
    use super::super::tables::mix;
    use super::super::world::Effort;
    use super::*;

    #[test]
    fn matches_the_best_of_all_assignments() {
        let world = &mut World::new(Default::default(), Effort::level(0), 0, usize::MAX);
        let orders = super::super::domain::diagonal(&[4; 4]).filter(|order| (0..4).all(|j| order.contains(&j)));
        let orders: Vec<Vec<usize>> = orders.collect();
        for seed in 0..200 {
            let entry =
                |i: usize, j: usize| Some(mix(&(seed, i, j)) % 8).filter(|c| *c < 6).map(|c| Num::int(c as i64));
            let cost: Vec<Vec<Option<Num>>> = (0..4).map(|i| (0..4).map(|j| entry(i, j)).collect()).collect();
            let total = |order: &Vec<usize>| (0..4).map(|i| entry(i, order[i])).sum::<Option<Num>>();
            let (stuck, found) = cheapest(world, &[Num::ONE; 4], &[Num::ONE; 4], &cost).unwrap();
            assert_eq!(stuck.is_zero().then_some(found), orders.iter().filter_map(total).min());
        }
    }
}

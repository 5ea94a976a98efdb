//! How far down each node goes.

use indexmap::IndexSet;

/// The ends of an edge never share a rank, and each edge leads down if its ends are in this order.
pub fn ranks(order: &[usize], edges: &[(usize, usize)]) -> Vec<usize> {
    let node_count = order.len();
    let mut place = vec![0; node_count];
    for (position, &node) in order.iter().enumerate() {
        place[node] = position;
    }

    let (mut lower_ends, mut is_top) = (vec![Vec::new(); node_count], vec![true; node_count]);
    for &(from, to) in edges.iter().filter(|(from, to)| from != to) {
        let (upper, lower) = if place[from] < place[to] { (from, to) } else { (to, from) };
        lower_ends[upper].push(lower);
        is_top[lower] = false;
    }

    let mut ranks = vec![0; node_count];
    for &upper in order {
        for &lower in &lower_ends[upper] {
            ranks[lower] = ranks[lower].max(ranks[upper] + 1);
        }
    }

    // A node with nothing above it sinks to what it leads to, which keeps its edges short.
    for node in (0..node_count).filter(|&node| is_top[node]) {
        ranks[node] = lower_ends[node].iter().map(|&lower| ranks[lower] - 1).min().unwrap_or(0);
    }
    ranks
}

/// Takes a node when all that lead to it have been taken, as tokens flow, or else the one that has waited longest.
pub fn flow_order(node_count: usize, edges: &[(usize, usize)], starts: &[usize]) -> Vec<usize> {
    let (mut waits_for, mut successors) = (vec![0_usize; node_count], vec![Vec::new(); node_count]);
    for &(from, to) in edges {
        waits_for[to] += usize::from(!starts.contains(&to));
        successors[from].push(to);
    }

    let mut order = IndexSet::new();
    let mut found: IndexSet<usize> = (0..node_count).filter(|&node| waits_for[node] == 0).collect();
    loop {
        let is_left = |node: &usize| !order.contains(node);
        let ready = found.iter().copied().filter(is_left).find(|&node| waits_for[node] == 0);
        let Some(node) = ready.or_else(|| found.iter().copied().chain(0..node_count).find(is_left)) else {
            return order.into_iter().collect();
        };

        order.insert(node);
        for &next in &successors[node] {
            waits_for[next] = waits_for[next].saturating_sub(1);
            found.insert(next);
        }
    }
}

/// The reverse of the order in which a depth-first search leaves the nodes. Only an edge that closes a cycle goes back.
pub fn depth_first_order(node_count: usize, edges: &[(usize, usize)], starts: &[usize]) -> Vec<usize> {
    let mut unexplored = vec![Vec::new(); node_count];
    for &(from, to) in edges.iter().rev() {
        unexplored[from].push(to);
    }

    let (mut order, mut is_seen) = (Vec::new(), vec![false; node_count]);
    for start in starts.iter().copied().chain(0..node_count) {
        if std::mem::replace(&mut is_seen[start], true) {
            continue;
        }
        let mut path = vec![start];
        while let Some(&node) = path.last() {
            match unexplored[node].pop() {
                Some(next) if is_seen[next] => {}
                Some(next) => {
                    is_seen[next] = true;
                    path.push(next);
                }
                None => order.extend(path.pop()),
            }
        }
    }
    order.reverse();
    order
}

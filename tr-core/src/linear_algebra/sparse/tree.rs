//! The elimination tree of a pattern, and an order in which each of its subtrees is a range.

use super::ordering::Pattern;

/// A supernodal factorisation pays a fixed price for each block, and minimum degree leaves half
/// the columns in blocks of their own. So a subtree of up to this many columns is treated as one.
pub(super) const CLUSTER_SIZE: usize = 16;

/// Clusters with nearly all the rows of their parent, as under the rows of a dense regression, are joined
/// into blocks of up to so many columns. Each would otherwise make a pass of its own over the parent.
const JOINED_SIZE: u32 = 48;
const NEARLY_ALL: f64 = 0.9;

pub(super) struct Tree {
    /// The parent of each column; for a root, the number of columns.
    pub parents: Vec<u32>,
    /// The entries in each column of the factor, with the diagonal.
    pub counts: Vec<u32>,
}

/// A new order with the same fill.
pub(super) struct Postorder {
    pub position: Vec<u32>,
    /// In that order, the explicit zeros that would join each cluster into one block.
    #[cfg_attr(not(feature = "faer"), expect(dead_code))]
    pub links: Vec<[u32; 2]>,
}

impl Tree {
    /// A row of the factor lies on the paths up the tree from the entries of that row of the matrix.
    pub fn new(pattern: &Pattern) -> Self {
        let order = pattern.order();
        let (mut parents, mut counts) = (vec![order as u32; order], vec![1; order]);
        let mut latest_rows = vec![0; order];
        for row in 0..order as u32 {
            latest_rows[row as usize] = row;
            for &column in &pattern.indices[pattern.span(row as usize)] {
                let mut column = column as usize;
                while std::mem::replace(&mut latest_rows[column], row) != row {
                    counts[column] += 1;
                    parents[column] = parents[column].min(row);
                    column = parents[column] as usize;
                }
            }
        }
        Self { parents, counts }
    }

    /// The multiplications that the factorisation takes.
    pub fn operations(&self) -> f64 {
        let of_column = |&count: &u32| 0.5 * f64::from(count).powi(2);
        self.counts.iter().map(of_column).sum()
    }

    /// Lays out each subtree as a range with its root last, and its small children first.
    pub fn postorder(&self) -> Postorder {
        let (order, most) = (self.parents.len(), CLUSTER_SIZE as u32);
        let mut sizes = vec![1u32; order + 1];
        for (node, &parent) in self.parents.iter().enumerate() {
            sizes[parent as usize] += sizes[node];
        }
        let mut position = vec![0u32; order];
        let mut free = vec![[0u32; 2]; order + 1];
        free[order] = [0, order as u32];
        // For each node, the columns in the last block of its clusters, if more may join that.
        let (mut links, mut joined) = (Vec::new(), vec![0; order]);
        for node in (0..order).rev() {
            let (size, parent) = (sizes[node], self.parents[node] as usize);
            let [front, back] = &mut free[parent];
            let begin = if size <= most {
                *front += size;
                *front - size
            } else {
                *back -= size;
                *back
            };
            position[node] = begin + size - 1;
            free[node] = [begin, position[node]];
            if size <= most && parent < order && sizes[parent] > most {
                links.extend((begin..position[node]).map(|k| [k, k + 1]));
                let is_full = f64::from(self.counts[node])
                    >= NEARLY_ALL * f64::from(self.counts[parent].max(2 * JOINED_SIZE));
                if is_full && (1..=JOINED_SIZE - size).contains(&joined[parent]) {
                    links.push([begin - 1, begin]);
                    joined[parent] += size;
                } else {
                    joined[parent] = if is_full { size } else { 0 };
                }
            }
        }
        Postorder { position, links }
    }
}

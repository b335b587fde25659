//! Makes once what the text asks for many times: a call whose results are picked one by one, and
//! a `let` that several statements of a block use.

use rustc_hash::FxHashMap;
use tr_core::Error;

use crate::build::Builder;
use crate::build::adapters::array::Array;
use crate::build::assembly::marks::Mark;
use crate::function::Function;
use crate::graph::{Node, Value};

#[derive(Debug, Default)]
pub(crate) struct Shared {
    marks: Vec<Mark>,
    /// The first sum that had each content.
    sums: FxHashMap<Vec<u64>, Node>,
    /// By the function's text and the arguments. The function keeps its data at their addresses.
    calls: FxHashMap<(&'static str, Vec<u64>), (Function, Array)>,
}

impl Shared {
    #[inline]
    pub fn is_watching(&self) -> bool {
        !self.marks.is_empty()
    }

    /// How much is kept for later use.
    #[inline]
    pub fn size(&self) -> usize {
        self.sums.len() + self.calls.len()
    }
}

/// What tells one call from another, beside its numbers.
#[derive(Clone, Copy, Debug)]
pub struct Callsign<'a> {
    /// The function, the fields that are read, and the arguments that are no numbers, as written.
    pub text: &'static str,
    /// The addresses of the clones that it is given.
    pub kept: &'a [usize],
    /// The field that is wanted now, if it has fields.
    pub field: usize,
}

fn words(value: Value) -> [u64; 2] {
    [value.node.into(), value.constant.to_bits()]
}

impl Builder {
    pub(crate) fn watch_for_repeats(&mut self) {
        self.shared.marks.push(self.mark());
    }

    /// Puts earlier nodes in place of the equal ones made for the last so many arrays.
    pub(crate) fn share(&mut self, count: usize) {
        let mark = self
            .shared
            .marks
            .pop()
            .expect("the macro pairs Watch and Share");
        let (graph, first) = (&self.graph, self.graph.leaves + mark.sums);
        let mut terms = vec![Vec::new(); graph.sums.len() - mark.sums];
        let (mut inputs, mut data) = (&graph.inputs[mark.inputs..], &graph.data[mark.data..]);
        for draft in &self.drafts[mark.terms..] {
            let shape = &graph.tables[draft.table as usize].shape;
            let own = (
                inputs.split_off(..shape.inputs),
                data.split_off(..shape.data),
            );
            terms[draft.owner as usize - first].push((draft, own));
        }
        let mut equals: Vec<Node> = Vec::new();
        let equal = |equals: &[Node], node: Node| {
            *equals
                .get((node as usize).wrapping_sub(first))
                .unwrap_or(&node)
        };
        for (sum, terms) in graph.sums[mark.sums..].iter().zip(terms) {
            let node = (first + equals.len()) as Node;
            if sum.level > 0 && sum.entries.len() == 0 && terms.is_empty() {
                // The output of a call.
                equals.push(node);
                continue;
            }
            let mut content = vec![sum.constant.to_bits(), sum.entries.len() as u64];
            for (child, coefficient) in graph.entries(sum) {
                content.extend([equal(&equals, child as Node).into(), coefficient.to_bits()]);
            }
            for (draft, (inputs, data)) in terms {
                content.extend([draft.table.into(), draft.weight.to_bits()]);
                content.extend(
                    inputs
                        .into_iter()
                        .flatten()
                        .map(|&input| u64::from(equal(&equals, input))),
                );
                content.extend(data.into_iter().flatten().map(|datum| datum.to_bits()));
            }
            equals.push(*self.shared.sums.entry(content).or_insert(node));
        }
        let lowest = self.arrays.len() - count;
        for value in self.arrays[lowest..]
            .iter_mut()
            .flat_map(|array| &mut array.values)
        {
            value.node = equal(&equals, value.node);
        }
        if equals.iter().all(|&node| (node as usize) < first) {
            self.take_back(mark);
        }
    }

    /// Like [`call`](Self::call), unless an equal one has been made.
    pub fn call_once(
        &mut self,
        count: usize,
        name: &'static str,
        site: u32,
        function: Function,
        sign: Callsign<'_>,
    ) -> Result<(), Error> {
        let lowest = self.arrays.len() - count;
        let mut key: Vec<_> = sign.kept.iter().map(|&address| address as u64).collect();
        for array in &self.arrays[lowest..] {
            key.extend([array.lengths.len(), array.values.len()].map(|length| length as u64));
            key.extend(
                array
                    .lengths
                    .iter()
                    .chain(array.positions.iter().flatten().flatten())
                    .map(|&k| k as u64),
            );
            key.extend(array.values.iter().copied().flat_map(words));
        }
        let key = (sign.text, key);
        let (function, results) = match self.shared.calls.get(&key) {
            Some(known) => known.clone(),
            None => {
                self.call(count, name, site, function.clone())?;
                let known = (function, self.pop_array());
                self.shared.calls.insert(key, known.clone());
                known
            }
        };
        self.arrays.truncate(lowest);
        self.arrays.push(match function.field(sign.field) {
            Some((members, true)) => Array::scalar(results.values[members.start]),
            Some((members, false)) => Array::vector(results.values[members].to_vec()),
            None => results,
        });
        Ok(())
    }
}

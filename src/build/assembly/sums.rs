//! Open sums, and the terms that are added to them.

use tr_core::Error;

use super::tables::{Draft, table_for};
use crate::build::Builder;
use crate::graph::{Degree, NONE, Node, Origin, Span, Sum, Value};
use crate::kernel::{LOG, LOG_ADD_EXP, PEAK, SHIFTED_EXP, Shape, ShapeRef};
use crate::number::log_add_exp;

/// A sum that is still being filled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    constant: f64,
    /// Multiplies whatever is added.
    pub scale: f64,
    first_entry: usize,
    first_term: usize,
    /// The height of the stack when it was opened.
    pub height: usize,
    pub edges: usize,
    level: u32,
    degree: Degree,
}

impl Default for Frame {
    fn default() -> Self {
        Self {
            constant: 0.0,
            scale: 1.0,
            first_entry: 0,
            first_term: 0,
            height: 0,
            edges: 0,
            level: 0,
            degree: Degree::Constant,
        }
    }
}

impl Builder {
    #[inline]
    pub(crate) fn open(&mut self) {
        let inner = Frame {
            first_entry: self.open_entries.len(),
            first_term: self.open_terms.len(),
            height: self.stack.len(),
            ..Frame::default()
        };
        self.outer.push(std::mem::replace(&mut self.open, inner));
    }

    #[inline]
    pub(crate) fn leave_frame(&mut self) -> Frame {
        let outer = self.outer.pop().expect("the macro pairs Open and Close");
        std::mem::replace(&mut self.open, outer)
    }

    /// Ends the open sum. It gets a node only if it is more than a constant or one other node.
    pub(crate) fn close(&mut self) -> Result<Value, Error> {
        let frame = self.leave_frame();
        if self.open_terms.len() == frame.first_term {
            match self.open_entries[frame.first_entry..] {
                [] => return Ok(Value::constant(frame.constant)),
                [(node, 1.0)] if frame.constant == 0.0 => {
                    self.open_entries.pop();
                    return Ok(Value::node(node));
                }
                _ => {}
            }
        }
        self.store(frame).map(Value::node)
    }

    fn store(&mut self, mut frame: Frame) -> Result<Node, Error> {
        self.check_size()?;
        let graph = &mut self.graph;
        let node = graph.nodes() as Node;
        let first_entry = graph.entry_nodes.len();
        let has_varying_terms = frame.degree > Degree::Constant;
        for (child, coefficient) in self.open_entries.drain(frame.first_entry..) {
            frame.degree = frame.degree.max(graph.degree(child));
            frame.level = frame.level.max(graph.sum(child).map_or(0, |sum| sum.level));
            graph.entry_nodes.push(child);
            graph.coefficients.push(coefficient);
        }
        for term in self.open_terms.drain(frame.first_term..) {
            self.drafts[term as usize].owner = node;
        }
        let first_edge = graph.sums.last().map_or(0, |sum| sum.edges.end as usize);
        graph.sums.push(Sum {
            constant: frame.constant,
            entries: Span::new(first_entry, graph.entry_nodes.len()),
            edges: Span::new(first_edge, first_edge + frame.edges),
            level: frame.level,
            degree: frame.degree,
            has_varying_terms,
        });
        Ok(node)
    }

    /// The node of a value, made if the value is a constant.
    #[inline]
    pub(crate) fn node_of(&mut self, value: Value) -> Result<Node, Error> {
        match value.is_constant() {
            true => self.store_constant(value.constant),
            false => Ok(value.node),
        }
    }

    #[inline(never)]
    fn store_constant(&mut self, constant: f64) -> Result<Node, Error> {
        self.open();
        self.open.constant = constant;
        let frame = self.leave_frame();
        self.store(frame)
    }

    /// Adds nothing for a zero coefficient, so that zero data switches off what it multiplies.
    #[inline]
    pub(crate) fn add(&mut self, value: Value, coefficient: f64) {
        let coefficient = coefficient * self.open.scale;
        if coefficient == 0.0 {
        } else if value.is_constant() {
            self.open.constant += coefficient * value.constant;
        } else {
            self.open_entries.push((value.node, coefficient));
        }
    }

    /// Changes the scale by the constant on the stack, and leaves the old scale in its place.
    #[inline]
    pub(crate) fn scale(&mut self, change: fn(f64, f64) -> f64, site: u32) -> Result<(), Error> {
        let (old, operand) = (self.open.scale, self.pop().constant);
        self.stack.push(Value::constant(old));
        self.open.scale = change(old, operand);
        match operand {
            _ if self.open.scale.is_finite() => Ok(()),
            0.0 => Err(self.fault(site, "is zero, and the model divides by it")),
            _ => Err(self.fault(site, "makes a coefficient overflow")),
        }
    }

    /// Adds a term whose inputs, and then data, are on the stack.
    #[inline]
    pub(crate) fn term(
        &mut self,
        shape: &'static Shape,
        weight: f64,
        site: u32,
    ) -> Result<(), Error> {
        self.any_term(&ShapeRef::Static(shape), weight, site)
    }

    pub(crate) fn any_term(
        &mut self,
        shape: &ShapeRef,
        weight: f64,
        site: u32,
    ) -> Result<(), Error> {
        let weight = weight * self.open.scale;
        let first_datum = self.stack.len() - shape.data;
        let base = first_datum - shape.inputs;
        if weight != 0.0 {
            let first_input = self.graph.inputs.len();
            for position in base..first_datum {
                let node = self.node_of(self.stack[position])?;
                self.graph.inputs.push(node);
            }
            for datum in &self.stack[first_datum..] {
                self.graph.data.push(datum.constant);
            }
            let (table, degree) =
                table_for(&mut self.graph, &mut self.late_tables, shape, first_input);
            self.open.degree = self.open.degree.max(degree);
            self.open.level = self.open.level.max(self.graph.tables[table].level + 1);
            self.open.edges += shape.inputs;
            self.open_terms.push(self.drafts.len() as u32);
            self.runs_in_use = self.graph.runs.len();
            self.drafts.push(Draft {
                weight,
                table: table as u32,
                owner: NONE,
                origin: Origin {
                    site,
                    place: self.place,
                },
            });
        }
        self.stack.truncate(base);
        Ok(())
    }

    /// Replaces the values since the last mark by the logarithm of the sum of their exponentials.
    ///
    /// Joined pair by pair, they keep every digit of a tiny result. But the Hessian is then dense
    /// in blocks, so a long list is summed, less its peak, which leaves a diagonal and one long sum.
    pub(crate) fn log_sum_exp(&mut self, site: u32) -> Result<(), Error> {
        const MOST_PAIRED: usize = 256;

        let members = &self.stack[self.open.height..];
        if members
            .iter()
            .filter(|member| !member.is_constant())
            .count()
            <= MOST_PAIRED
        {
            return self.fold(&LOG_ADD_EXP, log_add_exp, f64::NEG_INFINITY, site);
        }
        let members = members.to_vec();
        self.fold(&PEAK, f64::max, f64::NEG_INFINITY, site)?;
        let peak = self.pop();
        self.open();
        for member in members {
            self.stack.extend([member, peak]);
            self.term(&SHIFTED_EXP, 1.0, site)?;
        }
        let total = self.close()?;
        self.open();
        self.add(peak, 1.0);
        self.stack.push(total);
        self.term(&LOG, 1.0, site)?;
        let result = self.close()?;
        self.stack.push(result);
        Ok(())
    }

    /// Joins the values since the last mark in a balanced tree, which keeps the graph shallow.
    pub(crate) fn fold(
        &mut self,
        shape: &'static Shape,
        join: fn(f64, f64) -> f64,
        empty: f64,
        site: u32,
    ) -> Result<(), Error> {
        let base = self.leave_frame().height;
        let mut count = self.stack.len() - base;
        if count == 0 {
            let value = self.finite(empty, site)?;
            self.stack.push(Value::constant(value));
            return Ok(());
        }
        while count > 1 {
            for pair in 0..count / 2 {
                let first = base + 2 * pair;
                let (a, b) = (self.stack[first], self.stack[first + 1]);
                self.stack[base + pair] = if a.is_constant() && b.is_constant() {
                    Value::constant(join(a.constant, b.constant))
                } else {
                    self.open();
                    self.stack.extend([a, b]);
                    self.term(shape, 1.0, site)?;
                    self.close()?
                };
            }
            if count % 2 == 1 {
                self.stack[base + count / 2] = self.stack[base + count - 1];
            }
            count = count.div_ceil(2);
        }
        self.stack.truncate(base + 1);
        Ok(())
    }
}

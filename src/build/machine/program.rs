//! The instructions that the macro writes, and the stack machine that runs them.

use tr_core::Error;

use crate::build::{Builder, Integer, Kink};
use crate::graph::Value;
use crate::kernel::PRODUCT;

/// One instruction. A `u32` named `site` is a position in `Text::sites`.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Declares a scalar symbol.
    Declare(u32),
    /// Makes the variable just declared symmetric: `(symbol, site)`.
    Symmetric(u32, u32),
    /// Marks the members of a recursive `let` as not defined yet.
    Await(u32),
    /// Gives the parts of a symbol their variables.
    Allot(u32),
    /// Copies in the rest of all parts, once the parameters are declared.
    JoinParts,
    /// Pushes a constant.
    Number(f64),
    /// Pushes a scalar symbol.
    Scalar(u32),
    /// Pushes a member of a family with one axis: `(symbol, index, site)`.
    Member(u32, i64, u32),
    /// Pushes the next argument.
    Argument,
    /// Pushes the next argument, which must be finite: `(site)`.
    Finite(u32),
    /// Pushes the next argument, which must not be NaN: `(site)`.
    Limit(u32),

    /// Starts a sum.
    Open,
    /// Ends the sum and pushes it.
    Close,
    /// Pops a value and adds this multiple of it.
    Add(f64),
    /// Adds a multiple of a scalar symbol.
    AddScalar(u32, f64),
    /// Adds a constant.
    AddConstant(f64),
    /// Checks the infinite data of the term that follows: `(shape, a bit for each to check, site)`.
    Limits(u32, u64, u32),
    /// Pops a kernel's data and inputs, and adds the term: `(shape, weight, site)`.
    Term(u32, f64, u32),
    /// Pops a constant that multiplies what is added until `Unscale`: `(site)`.
    Multiply(u32),
    /// Pops a constant that divides what is added until `Unscale`: `(site)`.
    Divide(u32),
    /// Undoes the last `Multiply` or `Divide`.
    Unscale,
    /// Starts a loop that adds terms to the open sum.
    BeginSeries,
    /// Ends one of its passes.
    EndSummand,
    /// Ends the loop.
    EndSeries,
    /// Starts a list of values for `Prod`, `LogSumExp`, `Kink`, `List` or `Gather`.
    Mark,
    /// Replaces the list by its product: `(site)`.
    Prod(u32),
    /// Replaces the list by the logarithm of the sum of its exponentials: `(site)`.
    LogSumExp(u32),
    /// Replaces the list by its kink: `(kink, site)`.
    Kink(Kink, u32),

    /// Moves the list to the stack of arrays.
    List,
    /// Moves a value to the stack of arrays.
    Spread,
    /// Pushes all members of a symbol as an array.
    Family(u32),
    /// Pushes all variables as an array.
    Variables,
    /// Pops an array that must be a single number, and pushes that: `(site)`.
    Single(u32),
    /// Replaces two arrays by the first less the second: `(site)`.
    Subtract(u32),
    /// Among so many factors, multiplies each matrix into the array after it: `(count, site)`.
    ApplyMatrices(u32, u32),
    /// Pops so many arrays, to go through their members together: `(count, factors, site)`.
    /// `factors` has a bit for each array whose zeros make the result zero.
    Zip(u32, u64, u32),
    /// Pushes the present member of one of those arrays.
    Element(u32),
    /// Likewise, where it must be finite.
    FiniteElement(u32),
    /// Moves the list to the stack of arrays, in the shape of the last `Zip`: `(is_product)`.
    Gather(bool),
    /// Begins what `Share` ends.
    Watch,
    /// Replaces what was made since `Watch`, for the last so many arrays, by equal nodes from before.
    Share(u32),
    /// Replaces the last array by one member, and checks its length: `(position, length, site)`.
    Unpack(u32, u32, u32),
    /// Pops an array and pushes the sum of its members: `(site)`.
    Total(u32),
    /// Pops two arrays and pushes their inner product: `(site)`.
    Dot(u32),
    /// Pops Q and w, and pushes wᵀQw: `(site)`.
    Quad(u32),

    /// Makes the first member the next to be assigned.
    Rewind,
    /// Pops a value for the next member: `(symbol, setting)`. Without a setting, it is the definition.
    Assign(u32, Option<Setting>),
    /// Pops an array for all members: `(symbol, setting, site)`.
    AssignAll(u32, Option<Setting>, u32),
    /// Pops an array for the members last aimed at: `(symbol, setting, site)`.
    AssignPart(u32, Option<Setting>, u32),
    /// Pops a number or a vector for the next member, which gains an axis for the latter: `(symbol, site)`.
    AssignRow(u32, u32),
    /// Pops an array, and declares a named expression of its shape: `(symbol, site)`.
    DefineVector(u32, u32),
    /// Pops a start and the variable to give it to.
    Start,
    /// Like `Start`, on arrays: `(site)`.
    StartAll(u32),
    /// Pops the objective: `(maximize)`.
    Objective(bool),
    /// Pops the parts of a row: `(label, relation)`.
    Row(u32, Relation),
    /// Like `Row`, on arrays: `(label, relation, takes_keys)`.
    Rows(u32, Relation, bool),
    /// Declares the weight of the gaps of `complements`, as a parameter without a name.
    Penalty,
    /// Pops two arrays of gaps, and makes the rows of the second: `(its label, sign of the first)`.
    Complements(u32, f64),
}

/// What is set for a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// The lower bound.
    Lower,
    /// The upper bound.
    Upper,
    /// The start.
    Start,
}

/// How a body relates to its ends, and so what is on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// The body, then the upper end.
    AtMost,
    /// The body, then the lower end.
    AtLeast,
    /// The body, then its value.
    Equal,
    /// The lower end, the body, then the upper end.
    Between,
}

impl Builder {
    /// Runs a program, which takes its `arguments` in order.
    pub fn run(&mut self, program: &[Op], arguments: &[Value]) -> Result<(), Error> {
        let mut arguments = arguments.iter().copied();
        let mut next = || arguments.next().expect("the macro counts the arguments");
        for op in program {
            match *op {
                Op::Argument => self.stack.push(next()),
                Op::Finite(site) => {
                    let value = self.finite(next().constant, site)?;
                    self.stack.push(Value::constant(value));
                }
                Op::Limit(site) => {
                    let value = self.defined(next().constant, site)?;
                    self.stack.push(Value::constant(value));
                }
                Op::Member(symbol, index, site) => {
                    let member = self.member(symbol, &[index.whole()], site)?;
                    self.stack.push(member);
                }
                Op::Open | Op::Mark => self.open(),
                Op::Close => {
                    let sum = self.close()?;
                    self.stack.push(sum);
                }
                Op::Add(coefficient) => {
                    let value = self.pop();
                    self.add(value, coefficient);
                }
                Op::Term(shape, weight, site) => {
                    self.term(self.graph.text.shapes[shape as usize], weight, site)?;
                }
                Op::Multiply(site) => self.scale(|scale, factor| scale * factor, site)?,
                Op::Unscale => self.open.scale = self.pop().constant,
                Op::EndSummand => self.end_summand()?,
                Op::Assign(symbol, setting) => self.assign_next(symbol, setting),
                _ => self.run_other(op)?,
            }
        }
        Ok(())
    }

    /// The instructions that are rare in loops. Apart from them, each pass begins with less to save.
    #[inline(never)]
    fn run_other(&mut self, op: &Op) -> Result<(), Error> {
        match *op {
            Op::Declare(symbol) => self.declare(symbol)?,
            Op::Symmetric(symbol, site) => self.make_symmetric(symbol, site)?,
            Op::Await(symbol) => self.await_members(symbol),
            Op::Allot(symbol) => self.allot(symbol)?,
            Op::JoinParts => self.join_parts()?,
            Op::Number(value) => self.stack.push(Value::constant(value)),
            Op::Scalar(symbol) => self.stack.push(self.member_at(symbol, 0)),
            Op::AddScalar(symbol, coefficient) => {
                self.add(self.member_at(symbol, 0), coefficient);
            }
            Op::AddConstant(constant) => self.add(Value::constant(constant), 1.0),
            Op::Limits(shape, bits, site) => {
                self.check_limits(self.graph.text.shapes[shape as usize], bits, site)?;
            }
            Op::Divide(site) => self.scale(|scale, divisor| scale / divisor, site)?,
            Op::BeginSeries => self.begin_series(),
            Op::EndSeries => self.end_series()?,
            Op::Prod(site) => self.fold(&PRODUCT, |a, b| a * b, 1.0, site)?,
            Op::LogSumExp(site) => self.log_sum_exp(site)?,
            Op::Kink(kink, site) => self.kink_of_list(kink, site)?,
            Op::List => self.list(),
            Op::Spread => self.spread(),
            Op::Family(symbol) => self.family(symbol)?,
            Op::Variables => self.variables(),
            Op::Single(site) => self.single_number(site)?,
            Op::Subtract(site) => self.subtract(site)?,
            Op::ApplyMatrices(count, site) => self.apply_matrices(count as usize, false, site)?,
            Op::Zip(count, factors, site) => self.zip(count as usize, factors, site)?,
            Op::Element(slot) => self.stack.push(self.zipped.at(slot)),
            Op::FiniteElement(slot) => self.push_finite_element(slot)?,
            Op::Gather(is_product) => self.gather(is_product),
            Op::Watch => self.watch_for_repeats(),
            Op::Share(count) => self.share(count as usize),
            Op::Unpack(position, length, site) => {
                self.unpack(position as usize, length as usize, site)?
            }
            Op::AssignRow(symbol, site) => self.assign_row(symbol, site)?,
            Op::Total(site) => self.total(site)?,
            Op::Dot(site) => self.dot(site)?,
            Op::Quad(site) => self.quad(site)?,
            Op::Rewind => self.target.next = 0,
            Op::AssignAll(symbol, setting, site) => self.assign_all(symbol, setting, site)?,
            Op::AssignPart(symbol, setting, site) => self.assign_part(symbol, setting, site)?,
            Op::DefineVector(symbol, site) => self.define_vector(symbol, site)?,
            Op::Start => {
                let (value, variable) = (self.pop(), self.pop());
                self.set(variable.node, Setting::Start, value);
            }
            Op::StartAll(site) => self.start_all(site)?,
            Op::Objective(maximize) => {
                (self.graph.objective, self.graph.maximize) = (self.pop(), maximize);
            }
            Op::Row(label, relation) => {
                let parts = relation.parts(|| self.pop(), Value::constant);
                self.row(label, parts)?;
            }
            Op::Rows(label, relation, takes_keys) => self.rows(label, relation, takes_keys)?,
            Op::Penalty => self.declare_penalty(),
            Op::Complements(label, sign) => self.complements(label, sign)?,
            Op::Argument
            | Op::Finite(..)
            | Op::Limit(..)
            | Op::Member(..)
            | Op::Open
            | Op::Mark
            | Op::Close
            | Op::Add(..)
            | Op::Term(..)
            | Op::Multiply(..)
            | Op::Unscale
            | Op::EndSummand
            | Op::Assign(..) => unreachable!("`run` takes these"),
        }
        Ok(())
    }
}

//! Fills the generated structs, which have a field for each name, from flat lists.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use super::derived::Source;
use crate::graph::{Axis, Graph, Held};
use crate::keys::{Family, Indexing, Layout, Shift};
use crate::text::Role;

/// The structs that the macro defines for a model: the bound for code that takes any model.
/// Only [`model!`](crate::model!) may implement it.
pub trait Names: 'static {
    /// A field for each variable.
    type Variables: Fields;
    /// A field for each named constraint.
    type Constraints: Fields;
    /// A field for each `let`.
    type Lets: Fields;
    /// A field for each parameter.
    type Parameters: Fields;
}

/// A struct with a field for each name of one kind.
pub trait Fields: Clone + Debug + Default + Send + Sync + 'static {
    /// Hands each field to the reader, in the order declared.
    fn fill(&mut self, reader: &mut Reader<'_>);
}

impl Fields for () {
    fn fill(&mut self, _: &mut Reader<'_>) {}
}

/// A parameter, or one member of a family of them; see [`Sensitivity::to`](crate::Sensitivity::to).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Parameter(pub(super) usize);

/// What the names of a list are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Group {
    Symbols(Role),
    Constraints,
}

/// A name, and where its members are in a flat list.
pub struct Named<'a> {
    pub(super) name: &'static str,
    pub(super) members: Range<usize>,
    /// `None` for a family of constraints without keys, which counts from zero.
    pub(super) axes: Option<&'a [Axis]>,
    pub(super) layout: Option<&'a Arc<Layout>>,
    /// In a family without `axes`, the members that one pass of its outermost loop makes.
    pub(super) stride: Option<usize>,
}

/// What a user has made of some fields, as a flat list again.
#[derive(Debug, Default)]
pub(crate) struct Edits {
    pub values: Vec<f64>,
    /// For each value, the position that a shift has brought it from.
    pub sources: Vec<u32>,
    /// A family that was replaced by one of another size.
    pub misfit: Option<String>,
}

impl Edits {
    pub fn begin(&mut self, values: &[f64]) {
        values.clone_into(&mut self.values);
        self.sources.clear();
        self.sources.extend(0..values.len() as u32);
        self.misfit = None;
    }

    fn take(&mut self, named: &Named<'_>, members: &[f64], indexing: Indexing<'_>, shift: Shift) {
        let (first, count) = (named.members.start, named.members.len());
        if members.len() != count {
            let (name, given) = (named.name, members.len());
            self.misfit = Some(format!(
                "the guess has {given} members of `{name}`, not {count}"
            ));
            return;
        }
        self.values[named.members.clone()].copy_from_slice(members);
        for offset in (0..count).filter(|_| shift.places > 0) {
            self.sources[first + offset] = (first + shift.source(indexing, count, offset)) as u32;
        }
    }
}

/// Walks through the names of one group.
#[derive(Debug)]
pub struct Reader<'a> {
    pub(super) graph: &'a Arc<Graph>,
    group: Group,
    next: usize,
    next_part: usize,
    /// Where the group's members begin in `values`, less where they begin in `graph`, which may be a part.
    offset: isize,
    pub(super) values: &'a [f64],
    /// The value of a single constraint that an `if` has left out.
    pub(super) absent: f64,
    /// What gives the `let`s that go with the values, and where those of `graph` begin among them.
    pub(super) source: Option<(&'a Source, usize)>,
    /// Present if the fields are to be taken down, and not filled.
    pub(super) edits: Option<&'a mut Edits>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(graph: &'a Arc<Graph>, group: Group, values: &'a [f64]) -> Self {
        Self {
            graph,
            group,
            next: 0,
            next_part: 0,
            offset: 0,
            values,
            absent: 0.0,
            source: None,
            edits: None,
        }
    }

    pub(super) fn leading_to(self, source: &'a Source) -> Self {
        Self {
            source: Some((source, 0)),
            ..self
        }
    }

    pub(crate) fn read<F: Fields>(mut self) -> F {
        let mut fields = F::default();
        fields.fill(&mut self);
        fields
    }

    pub(super) fn next_name(&mut self) -> Option<Named<'a>> {
        let text = self.graph.text;
        let position = match self.group {
            Group::Symbols(role) => {
                (self.next..text.symbols.len()).find(|&k| text.symbols[k].1 == role)
            }
            Group::Constraints => {
                (self.next..text.labels.len()).find(|&k| !text.labels[k].name.is_empty())
            }
        }?;
        self.next = position + 1;
        Some(self.named(position))
    }

    fn named(&self, position: usize) -> Named<'a> {
        let (graph, text) = (self.graph, self.graph.text);
        let named = match self.group {
            Group::Symbols(_) => Named {
                name: text.name(position),
                members: graph.symbols[position].members.range(),
                axes: Some(graph.stored_indexing(position).axes),
                layout: graph.stored_layout(position),
                stride: None,
            },
            Group::Constraints => {
                let (label, layout) =
                    (&text.labels[position], graph.keys.constraints.get(position));
                let mut members = graph.constraints[position].members.range();
                let stride = (layout.is_none() && label.is_family)
                    .then(|| graph.rows_of_a_pass(members.clone()))
                    .flatten();
                members.end = members.start + (members.len() >> u8::from(label.is_paired));
                let axes = layout.map(|layout| &layout.axes[..]);
                Named {
                    name: label.name,
                    members,
                    axes: axes.or((!label.is_family).then_some(&[])),
                    layout,
                    stride: stride.map(|rows| rows >> u8::from(label.is_paired)),
                }
            }
        };
        let [start, end] =
            [named.members.start, named.members.end].map(|k| k.wrapping_add_signed(self.offset));
        Named {
            members: start..end,
            ..named
        }
    }

    /// The next symbol that is a part, with its members among all that are held.
    fn next_parts(&mut self) -> Option<Named<'a>> {
        let mut symbols = Self::new(self.graph, Group::Symbols(Role::Part), &[]);
        symbols.next = self.next_part;
        let named = symbols.next_name();
        self.next_part = symbols.next;
        named
    }

    /// A reader for one of the parts that are held.
    pub(super) fn within(&mut self, part: usize) -> Reader<'_> {
        let Held { graph, first, .. } = &self.graph.parts.held[part];
        let offset = match self.group {
            Group::Symbols(Role::Variable) => first.variables as isize,
            Group::Symbols(Role::Parameter) => {
                (self.graph.variables + first.parameters) as isize - graph.variables as isize
            }
            Group::Symbols(_) => first.lets as isize,
            Group::Constraints => first.rows as isize,
        };
        Reader {
            offset: self.offset + offset,
            absent: self.absent,
            source: self
                .source
                .map(|(source, outer)| (source, outer + first.lets)),
            edits: self.edits.as_deref_mut(),
            ..Reader::new(graph, self.group, self.values)
        }
    }

    /// Fills the field of the next part, which is a single one.
    pub fn fill_part(&mut self, fields: &mut impl Fields) {
        if let Some(named) = self.next_parts() {
            fields.fill(&mut self.within(named.members.start));
        }
    }

    /// Fills the field of the next part, which is a family.
    pub fn fill_parts<F: Fields, const RANK: usize, const KEYED: bool>(
        &mut self,
        family: &mut Family<F, RANK, KEYED>,
    ) {
        let Some(named) = self.next_parts() else {
            return;
        };
        if self.edits.is_none() {
            family.layout = named.fill_axes(&mut family.axes, KEYED);
            family.members.resize_with(named.members.len(), F::default);
        }
        for (fields, part) in family.members.iter_mut().zip(named.members) {
            fields.fill(&mut self.within(part));
        }
    }

    /// Fills one field of a `let` that is a struct.
    pub fn fill_field(&mut self, symbol: usize, field: &mut impl Leaf) {
        field.fill_from(&self.named(symbol), self);
    }

    /// Fills one field in each member of a family of structs. The first so many axes of the symbol
    /// are the family's, and the others the field's.
    pub fn fill_fields<S: Default, L: Leaf, const RANK: usize, const KEYED: bool>(
        &mut self,
        symbol: usize,
        axes: usize,
        family: &mut Family<S, RANK, KEYED>,
        field: fn(&mut S) -> &mut L,
    ) {
        let whole = self.named(symbol);
        let (outer, inner) = whole.axes.unwrap_or_default().split_at(axes);
        let [count, size] = [outer, inner].map(|own| own.iter().map(|axis| axis.length).product());
        let layout = whole.layout.map(|own| {
            Arc::new(Layout {
                axes: outer.to_vec(),
                tables: own.tables.clone(),
            })
        });
        let structs = Named {
            members: 0..count,
            axes: Some(outer),
            layout: layout.as_ref(),
            ..whole
        };
        family.layout = structs.fill_axes(&mut family.axes, KEYED);
        family.members.resize_with(count, S::default);
        for (k, member) in family.members.iter_mut().enumerate() {
            let first = whole.members.start + k * size;
            let named = Named {
                members: first..first + size,
                axes: Some(inner),
                layout: None,
                ..whole
            };
            field(member).fill_from(&named, self);
        }
    }

    /// Fills the field of the next name.
    #[inline]
    pub fn fill(&mut self, field: &mut impl Field) {
        field.fill(self);
    }
}

/// Whether a function that decides the shape of a `let` is the user's.
pub struct IsOwn<const OWN: bool>;

/// The field of such a `let`.
pub trait Either<Own, Library> {
    /// Its type.
    type Field;
}

impl<Own, Library> Either<Own, Library> for IsOwn<true> {
    type Field = Own;
}

impl<Own, Library> Either<Own, Library> for IsOwn<false> {
    type Field = Library;
}

/// A single value, or a family of them.
pub trait Field {
    fn fill(&mut self, reader: &mut Reader<'_>);
}

/// What a field holds for each member.
pub trait Member: Sized {
    fn at(position: usize, values: &[f64]) -> Self;

    fn numbers(_members: &[Self]) -> &[f64] {
        &[]
    }
}

impl Member for f64 {
    #[inline]
    fn at(position: usize, values: &[f64]) -> Self {
        values[position]
    }

    fn numbers(members: &[Self]) -> &[f64] {
        members
    }
}

impl Member for Parameter {
    fn at(position: usize, _: &[f64]) -> Self {
        Self(position)
    }
}

/// A field that holds the members of one name.
pub trait Leaf {
    fn fill_from(&mut self, named: &Named<'_>, reader: &mut Reader<'_>);
}

impl<L: Leaf> Field for L {
    #[inline(never)]
    fn fill(&mut self, reader: &mut Reader<'_>) {
        if let Some(named) = reader.next_name() {
            self.fill_from(&named, reader);
        }
    }
}

impl<T: Member> Leaf for T {
    fn fill_from(&mut self, named: &Named<'_>, reader: &mut Reader<'_>) {
        match (&mut reader.edits, named.members.len()) {
            (Some(edits), 1) => {
                edits.values[named.members.clone()]
                    .copy_from_slice(T::numbers(std::slice::from_ref(self)));
            }
            (Some(_), _) => {}
            (None, 0) => *self = T::at(0, &[reader.absent]),
            (None, 1) => *self = T::at(named.members.start, reader.values),
            // A function gave a vector, which the type of the field cannot hold.
            (None, _) => *self = T::at(0, &[f64::NAN]),
        }
    }
}

impl<T: Member, const RANK: usize, const KEYED: bool> Leaf for Family<T, RANK, KEYED> {
    fn fill_from(&mut self, named: &Named<'_>, reader: &mut Reader<'_>) {
        if let Some(edits) = &mut reader.edits {
            return edits.take(named, T::numbers(self), self.indexing(), self.shift);
        }
        (self.shift.places, self.shift.stride) = (0, named.stride);
        self.layout = named.fill_axes(&mut self.axes, KEYED);
        self.members.clear();
        let members = named
            .members
            .clone()
            .map(|position| T::at(position, reader.values));
        self.members.extend(members);
    }
}

impl Named<'_> {
    /// Writes the axes of a field, and returns the layout that it needs besides.
    fn fill_axes(&self, own: &mut [Axis], is_keyed: bool) -> Option<Arc<Layout>> {
        let fitting = self.axes.filter(|axes| axes.len() == own.len());
        if let Some(axes) = fitting {
            own.copy_from_slice(axes);
        } else {
            own.fill(Axis {
                first: 0,
                length: 1,
            });
            own[0].length = self.members.len();
        }
        let is_needed = |layout: &&Arc<Layout>| match layout.indexing() {
            _ if is_keyed => true,
            indexing => indexing.has_tables() && indexing.width() == own.len(),
        };
        self.layout.filter(is_needed).cloned()
    }
}

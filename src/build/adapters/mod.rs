//! Reads Rust data, of whatever type, as numbers, arrays, keys and arguments.

pub(super) mod arguments;
pub(super) mod array;
pub(super) mod axes;
pub(super) mod data;
pub(super) mod figure;
pub(super) mod hidden;
pub(super) mod imported;
pub(super) mod operands;
pub(super) mod parts;
pub(super) mod probes;

//! Writes the model's type, the types of its results, and its constructor. Nothing here can fail.

mod kinds;
mod model;
mod results;
mod structs;
mod text;

pub use model::emit;

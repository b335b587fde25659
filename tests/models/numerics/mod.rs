//! Derivatives, functions, kinks and export.

mod calls;
mod export;
mod formulas;
mod imported;
mod kinks;
mod nl_reader;
mod repeats;
mod scalar_functions;
mod squares;
mod totals;
mod zero_data;

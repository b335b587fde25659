//! Calls a function on arrays: once, or for each member where it takes a number and gets many.

use tr_core::Error;

use crate::build::Builder;
use crate::build::adapters::array::{Array, common_layout};
use crate::function::{Function, Misfit};
use crate::graph::Value;
use crate::operator::Operator;

fn describe(name: &str, misfit: Misfit) -> String {
    let wanted = match misfit.wanted {
        Some(length) => format!("a vector of length {length}"),
        None if misfit.is_whole && misfit.given == 1 => {
            return format!(
                "gives `{name}` a number that the integer type of its argument {} cannot hold",
                misfit.position + 1
            );
        }
        None => "a single number".to_owned(),
    };
    format!(
        "has sizes that do not fit: `{name}` takes {wanted}, but is given a vector of length {}",
        misfit.given
    )
}

fn check(function: &Function, arrays: &[Array]) -> (Option<Misfit>, Option<Operator>) {
    let size = arrays.iter().map(|array| array.values.len()).sum();
    let (mut plain, mut ends) = (Vec::with_capacity(size), Vec::with_capacity(arrays.len()));
    for array in arrays {
        plain.extend(array.values.iter().map(|value| value.constant));
        ends.push(plain.len() as u32);
    }
    function.check(&plain, &ends)
}

impl Builder {
    /// Replaces so many arrays by the results of a user's function of them.
    pub fn call(
        &mut self,
        count: usize,
        name: &'static str,
        site: u32,
        function: Function,
    ) -> Result<(), Error> {
        let mut arrays = Vec::with_capacity(count);
        for array in self.arrays.split_off(self.arrays.len() - count) {
            self.check_members(&array, f64::is_finite, site)?;
            arrays.push(self.dense(array, site)?);
        }
        // The arguments that are taken member by member, and their positions.
        let (mut spread, mut positions) = (Vec::new(), Vec::new());
        let loss = loop {
            match check(&function, &arrays) {
                (None, loss) => break loss,
                (
                    Some(Misfit {
                        position,
                        wanted: None,
                        is_whole: false,
                        ..
                    }),
                    _,
                ) if function.is_scalar => {
                    let member = Array::scalar(Value::constant(0.0));
                    spread.push(std::mem::replace(&mut arrays[position], member));
                    positions.push(position);
                }
                (Some(misfit), _) => return Err(self.fault(site, &describe(name, misfit))),
            }
        };
        let apply = |builder: &mut Self, arrays: &[Array]| match loss {
            Some(loss) => Ok(vec![builder.loss(
                loss,
                arrays[0].values[0],
                arrays[1].values[0],
                site,
            )?]),
            None => {
                let arguments: Vec<_> = arrays.iter().map(|array| &array.values[..]).collect();
                builder.apply_function(function.clone(), name, &arguments, site)
            }
        };
        let result = if spread.is_empty() {
            let values = apply(self, &arrays)?;
            if function.is_scalar {
                Array::scalar(values[0])
            } else {
                Array::vector(values)
            }
        } else {
            let (lead, mut values) = (self.align(&mut spread, site)?, Vec::new());
            let layout = common_layout(&spread);
            self.enter_members(layout.clone(), site);
            for k in 0..spread[lead].size() {
                self.advance()?;
                for (array, &position) in spread.iter().zip(&positions) {
                    arrays[position].values[0] = array.at(k);
                }
                values.extend(apply(self, &arrays)?);
            }
            self.leave();
            Array {
                layout,
                ..Array::new(spread.swap_remove(lead).lengths, values)
            }
        };
        self.arrays.push(result);
        self.check_size()
    }
}

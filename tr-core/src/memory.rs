//! Asks for memory ahead of need, since Rust ends the process where an allocation fails.

use crate::Error;

const MEBIBYTE: f64 = (1 << 20) as f64;

/// Less is not worth asking for. From here on, glibc hands freed memory back to the system, and
/// takes a page fault for each reuse, until it has seen a larger block come and go.
const LEAST: f64 = MEBIBYTE / 8.0;

/// This much is added for all the small allocations.
const MARGIN: f64 = 8.0 * MEBIBYTE;

/// Requests are rounded up to this, so that the allocator can answer the next from what it has.
const GRAIN: f64 = 4.0 * MEBIBYTE;

/// Whether the system would give so many more bytes now. They are not touched, and not kept.
#[inline]
#[must_use]
pub fn is_available(bytes: f64) -> bool {
    #[cold]
    fn ask(bytes: f64) -> bool {
        let mut room = Vec::<u8>::new();
        let outcome = room.try_reserve_exact(bytes as usize);
        // The compiler may otherwise take an unused allocation to succeed.
        std::hint::black_box(&mut room);
        outcome.is_ok()
    }

    bytes < LEAST || ask((bytes / GRAIN).ceil() * GRAIN + MARGIN)
}

/// Says that so many bytes are needed for a purpose, such as "of memory to be built".
#[cold]
#[must_use]
pub fn refusal(bytes: f64, purpose: &str) -> Error {
    let amount = match bytes / MEBIBYTE {
        few if few < 1024.0 => format!("{few:.0} MiB"),
        many => format!("{:.1} GiB", many / 1024.0),
    };
    Error::invalid_model(format!(
        "the model needs about {amount} {purpose}, and the system refuses that much"
    ))
}

/// Fails unless the system would give so many more bytes.
#[inline]
pub fn require(bytes: f64, purpose: &str) -> Result<(), Error> {
    match is_available(bytes) {
        true => Ok(()),
        false => Err(refusal(bytes, &format!("more memory {purpose}"))),
    }
}

/// The bytes of lists, each given by its length and its bytes for each member.
#[inline]
#[must_use]
pub fn total<const N: usize>(lists: [(usize, usize); N]) -> f64 {
    let bytes = lists.map(|(length, each)| length as u64 * each as u64);
    bytes.iter().sum::<u64>() as f64
}

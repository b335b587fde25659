//! Programs that must not compile, and generated programs that must compile and pass.

mod trees;

use std::path::{Path, PathBuf};

fn write(name: &str, source: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, source).unwrap();
    path
}

/// Σ (k + 1)·(xⱼ − k)² with j = k mod 50 + 1, whose value at zero is Σ (k + 1)·k².
fn long_sum(terms: usize) -> String {
    let term = |k: usize| format!("{}*(x{} - {k})^2", k + 1, k % 50 + 1);
    let sum: Vec<_> = (0..terms).map(term).collect();
    let at_zero: usize = (0..terms).map(|k| (k + 1) * k * k).sum();
    format!(
        "fn main() {{
            let m = tr_model::model! {{ min {} }};
            assert_eq!(m.value(&[0.0; 50]).unwrap(), {at_zero}.0);
        }}",
        sum.join("\n+ ")
    )
}

#[test]
fn programs_compile_or_fail_as_they_should() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/compile/errors/*.rs");
    // Only rustc can tell that a name is unknown, so its error stands beside the model's.
    cases.compile_fail("tests/compile/unknown/*.rs");
    cases.pass(write("long_sum.rs", &long_sum(10_000)));
    cases.pass(write("random_trees.rs", &trees::program(80)));
}

#[test]
fn one_mistake_gives_one_message() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compile/errors");
    let mut total = 0;
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "rs") {
            let mistakes = std::fs::read_to_string(&path)
                .unwrap()
                .matches("model! {")
                .count();
            let messages = std::fs::read_to_string(path.with_extension("stderr")).unwrap();
            let errors = messages.lines().filter(|line| line.starts_with("error"));
            assert_eq!(errors.count(), mistakes, "{}", path.display());
            total += mistakes;
        }
    }
    assert!(total >= 25);
}

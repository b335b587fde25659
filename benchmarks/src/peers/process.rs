//! A peer in a process of its own, which answers each line with a line of numbers. Its source is in
//! the package's folder `peers`.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::Outcome;

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers");
/// Where the peers leave what they compile.
const SCRATCH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/peers");

pub struct Process {
    source: &'static str,
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Process {
    pub fn python(source: &'static str, arguments: &[usize]) -> Outcome<Self> {
        let mut command = Command::new("python3");
        command.arg("-B").arg(Path::new(SOURCES).join(source));
        Self::spawn(source, command.args(arguments.iter().map(usize::to_string)))
    }

    /// Compiles a program against the system's Ceres.
    pub fn ceres(source: &'static str) -> Outcome<Self> {
        std::fs::create_dir_all(SCRATCH)?;
        let program = Path::new(SCRATCH).join(source).with_extension("");
        let compiled = Command::new("c++")
            .args(["-O3", "-DNDEBUG", "-std=c++17", "-I/usr/include/eigen3"])
            .arg(Path::new(SOURCES).join(source))
            .args(["-lceres", "-lglog", "-o"])
            .arg(&program)
            .status();
        if !compiled.is_ok_and(|status| status.success()) {
            return Err(
                format!("{source} needs a C++ compiler and Ceres (Debian's libceres-dev)").into(),
            );
        }
        Self::spawn(source, &mut Command::new(program))
    }

    fn spawn(source: &'static str, command: &mut Command) -> Outcome<Self> {
        std::fs::create_dir_all(SCRATCH)?;
        command
            .current_dir(SCRATCH)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = command.spawn()?;
        let answers = BufReader::new(child.stdout.take().ok_or("no pipe")?);
        Ok(Self {
            source,
            child,
            answers,
        })
    }

    /// Sends a line of data, to which there is no answer.
    pub fn tell(&mut self, numbers: &[f64]) -> Outcome {
        let words: Vec<_> = numbers.iter().map(f64::to_string).collect();
        self.send(&words.join(" "))
    }

    pub fn ask<const N: usize>(&mut self, question: &str) -> Outcome<[f64; N]> {
        self.send(question)?;
        let mut line = String::new();
        self.answers.read_line(&mut line)?;
        let numbers: Vec<_> = line.split_whitespace().flat_map(str::parse).collect();
        let fault = |_| {
            format!(
                "{} answered {line:?}; start it with `benchmarks/run`",
                self.source
            )
        };
        Ok(numbers.try_into().map_err(fault)?)
    }

    fn send(&mut self, line: &str) -> Outcome {
        let questions = self.child.stdin.as_mut().ok_or("no pipe")?;
        writeln!(questions, "{line}").map_err(|_| format!("{} has ended", self.source).into())
    }
}

impl Drop for Process {
    /// Waiting closes the input, which ends the peer's loop.
    fn drop(&mut self) {
        _ = self.child.wait();
    }
}

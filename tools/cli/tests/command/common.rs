//! A folder to run the command in, and checks that do not trust its report.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use vcycle::Matrix;
use vcycle::io::{read_matrix, read_vectors, write_matrix, write_vectors};
use vcycle_gallery::{poisson, random_vector};

pub const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";

pub struct Folder(tempfile::TempDir);

pub struct Printed {
    pub out: String,
    pub errors: String,
}

impl Printed {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

impl Folder {
    /// With a Poisson problem in `A.mtx` and `b.mtx`.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.system("A.mtx", "b.mtx", &poisson(&[40, 40]));
        folder
    }

    /// With a sequence in `steps` too.
    pub fn with_steps(numbers: &[usize]) -> Self {
        let folder = Self::new();
        fs::create_dir(folder.path("steps")).unwrap();
        for &k in numbers {
            let matrix = vcycle_gallery::diffusion(&[40, 40], |[x, ..]| 1.0 + k as f64 * x);
            folder.system(&format!("steps/J_{k}.mtx"), &format!("steps/b_{k}.mtx"), &matrix);
        }
        folder
    }

    pub fn system(&self, a: &str, b: &str, matrix: &Matrix) {
        write_matrix(self.path(a), matrix).unwrap();
        write_vectors(self.path(b), &random_vector(matrix.rows(), b.len() as u64).into()).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, hidden ones too, in the order of their bytes.
    pub fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_vcycle"));
        command.current_dir(self.0.path()).args(arguments.split(' ')).env_remove("CLICOLOR_FORCE");
        command
    }

    /// Runs the command, which must end with this status.
    #[track_caller]
    pub fn run(&self, arguments: &str, status: i32) -> Printed {
        finish(&mut self.command(arguments), status)
    }

    /// The largest ‖b − Ax‖ / ‖b‖ over the columns of the files.
    pub fn residual(&self, a: &str, b: &str, x: &str) -> f64 {
        let file = read_matrix(self.path(a)).unwrap();
        let [b, x] = [b, x].map(|name| read_vectors(self.path(name), file.rows()).unwrap().vectors);
        assert_eq!(b.columns(), x.columns());
        let norm = |v: &[f64]| v.iter().map(|v| v * v).sum::<f64>().sqrt();
        let of_column = |k| {
            let mut r = b.column(k).to_vec();
            file.matrix.triplets().for_each(|(i, j, a)| r[i] -= a * x.column(k)[j]);
            norm(&r) / norm(b.column(k))
        };
        (0..b.columns()).map(of_column).max_by(f64::total_cmp).unwrap()
    }
}

#[track_caller]
pub fn finish(command: &mut Command, status: i32) -> Printed {
    let output = command.output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{out}{errors}");
    Printed { out, errors }
}

#[track_caller]
pub fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "no `{words}` in:\n{text}");
}

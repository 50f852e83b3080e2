//! `vcycle spectrum`: the eigenvalues of the cycle's error operator, and what they mean.

mod chart;
mod page;
mod picture;
mod scatter;
mod words;

use std::ffi::OsStr;
use std::path::PathBuf;

use bytemuck::cast_slice;
use clap::{Args, ValueEnum};
use serde_json::{Value, json};
use vcycle::diagnosis::{Analyser, Finding, Request, Spectrum, Subject, advise, advise_complex};
use vcycle::io::{write_atomically, write_vectors};
use vcycle::{DenseMatrix, Options};

use crate::exit::{Exit, Failure};
use crate::interrupt;
use crate::outputs::Outputs;
use crate::settings::{Settings, input};
use crate::system::System;
use crate::terminal::Terminal;
use crate::text::shown;

#[derive(Clone, Copy, ValueEnum)]
enum Of {
    /// I - M⁻¹A, where M⁻¹ is one cycle
    Error,
    /// A
    Matrix,
    /// M⁻¹A
    Preconditioned,
}

#[derive(Args)]
pub struct Arguments {
    /// A matrix, or a folder that holds a sequence
    #[arg(value_name = "A|DIR", value_parser = input())]
    source: PathBuf,
    /// How many eigenvalues, of largest modulus
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=200))]
    count: u16,
    /// The operator
    #[arg(long, value_name = "OPERATOR", default_value = "error")]
    of: Of,
    /// The right-hand side on which advice is tried [default: the file's, or one made up]
    #[arg(long, value_name = "FILE", value_parser = input())]
    rhs: Option<PathBuf>,
    /// Write the eigenvectors as columns, a complex pair as its real and imaginary parts
    #[arg(long, value_name = "FILE")]
    modes: Option<PathBuf>,
    /// Write a page with plots, as one file that needs no network
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write the eigenvectors at their --coordinates, as a .vtu or .vtk file for ParaView
    #[arg(long, value_name = "FILE", requires = "coordinates")]
    vtk: Option<PathBuf>,
    /// The most products with the operator [default: 400 to 10,000, by the matrix's size]
    #[arg(long, value_name = "N")]
    max_products: Option<usize>,
    #[command(flatten)]
    settings: Settings,
}

/// All that was found.
struct Study {
    name: String,
    subject: Subject,
    /// Each step's label and spectrum. Only the slowest keeps its eigenvectors.
    steps: Vec<(String, Spectrum)>,
    is_sequence: bool,
    slowest: usize,
    headline: String,
    findings: Vec<Finding>,
}

impl Study {
    /// The step that is shown in full.
    fn spectrum(&self) -> &Spectrum {
        &self.steps[self.slowest].1
    }

    fn to_json(&self) -> Value {
        let mut object = step_json(self.spectrum());
        (object["matrix"], object["of"]) = (json!(self.name), json!(self.subject));
        object["findings"] = json!(self.findings);
        if self.is_sequence {
            let step = |(label, spectrum): &(String, Spectrum)| {
                let mut object = step_json(spectrum);
                (object["step"], object["drift"]) = (json!(label), json!(spectrum.drift));
                object
            };
            object["step"] = json!(self.steps[self.slowest].0);
            object["steps"] = self.steps.iter().map(step).collect();
        }
        object
    }
}

fn step_json(spectrum: &Spectrum) -> Value {
    let (values, cycle) = (spectrum.eigenvalues.iter(), spectrum.cycle.as_ref());
    json!({
        "eigenvalues": values.clone().map(|value| [value.re, value.im]).collect::<Vec<_>>(),
        "residuals": values.map(|value| value.residual).collect::<Vec<_>>(),
        "converged": spectrum.converged,
        "products": spectrum.products,
        "modes": spectrum.modes,
        "convergence_factor": spectrum.predictions.first().map(|plain| plain.factor),
        "predictions": spectrum.predictions,
        "solve": spectrum.solve,
        "method": cycle.map(|cycle| cycle.method),
        "levels": cycle.map(|cycle| &cycle.levels),
        "options": cycle.map(|cycle| &cycle.options),
    })
}

/// Orders the steps by how badly they went.
fn slowness(spectrum: &Spectrum) -> (Option<(bool, usize)>, Option<f64>) {
    let solve = spectrum.solve.as_ref().map(|solve| (!solve.converged, solve.iterations));
    (solve, spectrum.eigenvalues.first().map(|value| value.modulus()))
}

/// The first right-hand side. If only that is complex, the cycle is tried on its larger part.
fn trial_rhs(system: &System) -> Vec<f64> {
    let rhs = system.rhs();
    let parts = 1 + usize::from(system.has_complex_vectors() && system.complex.is_none());
    let part = |first: usize| rhs.column(0).iter().skip(first).step_by(parts).copied();
    let size = |first: usize| part(first).map(f64::abs).fold(0.0, f64::max);
    part(usize::from(parts == 2 && size(1) > size(0))).collect()
}

fn study(arguments: &Arguments, terminal: &Terminal) -> Result<Study, Failure> {
    let Arguments { source, rhs, modes, html, vtk, settings, .. } = arguments;
    let claim = |outputs: &mut Outputs| {
        modes.iter().chain(html).chain(vtk).try_for_each(|path| outputs.claim(path))
    };
    let is_vtk = |suffix: &OsStr| ["vtu", "vtk"].iter().any(|it| suffix.eq_ignore_ascii_case(it));
    if let Some(path) = vtk.as_ref().filter(|path| !path.extension().is_some_and(is_vtk)) {
        terminal.warn(&format!(
            "{}: ParaView knows VTK files by the endings .vtu and .vtk",
            shown(path)
        ));
    }
    if settings.transpose {
        terminal.warn("the transposed cycle has the same eigenvalues; the modes and the trials are those of A x = b");
    }
    let named = settings.options()?;
    let mut request = Request::new(arguments.count.into());
    request.max_products = arguments.max_products;
    request.subject = match arguments.of {
        Of::Error => Subject::Error,
        Of::Matrix => Subject::Matrix,
        Of::Preconditioned => Subject::Preconditioned,
    };
    let mut analyser: Option<(Analyser, Options)> = None;
    let (mut steps, mut slowest) = (Vec::<(String, Spectrum)>::new(), None);
    for step in System::all_in(source, rhs.as_deref(), settings, terminal, &claim)? {
        let (label, mut system) = step?;
        system.is_transposed = false;
        let (analyser, _) = match &mut analyser {
            Some(begun) => begun,
            place => {
                let options = system.options(named.clone(), settings, terminal)?;
                place.insert((Analyser::new(&options, request.clone()), options))
            }
        };
        terminal.doing(format!("finding the eigenvalues for {}", shown(&system.path)));
        let b = trial_rhs(&system);
        let spectrum = match &system.complex {
            Some(matrix) => analyser.examine_complex(matrix, cast_slice(&b)),
            None => analyser.examine(&system.file.matrix, &b),
        };
        let spectrum = spectrum.map_err(|error| system.blame(&error))?;
        spectrum
            .cycle
            .iter()
            .flat_map(|cycle| &cycle.warnings)
            .for_each(|warning| terminal.warn(warning));
        if !spectrum.converged {
            terminal.warn("some eigenvalues are rough, as their residuals show; `--max-products` refines them");
        }
        steps.push((label, spectrum));
        let (last, worst) =
            (steps.len() - 1, slowest.as_ref().map(|&(at, _): &(usize, System)| at));
        let outdone = match worst {
            Some(worst) if slowness(&steps[last].1) <= slowness(&steps[worst].1) => Some(last),
            _ => slowest.replace((last, system)).map(|(at, _)| at),
        };
        outdone.into_iter().for_each(|at| steps[at].1.vectors = DenseMatrix::zeros(0, 0));
    }
    let ((slowest, system), (_, options)) =
        slowest.zip(analyser).ok_or_else(|| Failure::in_file(source, "there is no matrix"))?;
    terminal.doing("trying remedies");
    let (b, spectrum) = (trial_rhs(&system), &steps[slowest].1);
    let findings = match &system.complex {
        Some(matrix) => advise_complex(matrix, cast_slice(&b), &options, spectrum),
        None => advise(&system.file.matrix, &b, &options, spectrum),
    };
    let (name, headline) = (shown(source), system.headline());
    Ok(Study {
        name,
        subject: request.subject,
        steps,
        is_sequence: source.is_dir(),
        slowest,
        headline,
        findings,
    })
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Exit, Failure> {
    let study = study(arguments, terminal)?;
    words::print(&study, terminal);
    interrupt::catch();
    if let Some(path) = &arguments.modes {
        write_vectors(path, &study.spectrum().vectors)?;
        terminal.say(format_args!("\nThe modes are in {}.", shown(path)));
    }
    if let Some(path) = &arguments.vtk {
        study.spectrum().write_vtk(path)?;
        terminal.say(format_args!("\nThe modes for ParaView are in {}.", shown(path)));
    }
    if let Some(path) = &arguments.html {
        let page = page::render(&study);
        write_atomically(path, |out| out.write_all(page.as_bytes()))?;
        terminal.say(format_args!("\nThe page is in {}.", shown(path)));
    }
    terminal.json(&study.to_json());
    Ok(if interrupt::requested() { Exit::Interrupted } else { Exit::Success })
}

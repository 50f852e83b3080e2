//! The findings as one HTML file. It has no script and loads nothing, and its policy forbids both.

use vcycle::diagnosis::{Finding, Spectrum, Trial};

use super::chart::{self, Series};
use super::scatter::View;
use super::words::{self, Table};
use super::{Study, picture};
use crate::text::{counted, escaped};

const STYLE: &str = include_str!("page.css");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
const MOST_PICTURES: usize = 12;

/// Text in which backticks mark code.
fn prose(text: &str) -> String {
    let piece = |(at, piece): (usize, &str)| {
        if at % 2 == 1 { format!("<code>{piece}</code>") } else { piece.into() }
    };
    escaped(text).split('`').enumerate().map(piece).collect()
}

fn table(table: &Table) -> String {
    let row = |(at, row): (usize, &Vec<String>)| {
        let tag = if at == 0 { "th" } else { "td" };
        let cells: String =
            row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect();
        format!("<tr>{cells}</tr>")
    };
    format!(
        r#"<div class="table"><table>{}</table></div>"#,
        table.iter().enumerate().map(row).collect::<String>()
    )
}

fn section(class: &str, title: &str, body: &str) -> String {
    format!(r#"<section class="{class}"><h2>{title}</h2>{body}</section>"#)
}

fn finding(finding: &Finding, slow: &Trial) -> String {
    let cures = finding.cures.iter().take(3).map(|cure| {
        format!(
            "<li><code>{}</code> {}</li>",
            escaped(&words::flags(cure)),
            words::effect(cure, slow)
        )
    });
    let inputs = words::inputs(finding)
        .map(|flags| format!("<li><code>{}</code> is needed</li>", escaped(&flags)));
    let incurable = words::incurable(finding).map(|text| format!("<li>{text}</li>"));
    let body = format!(
        r#"<p>{}</p><ul class="cures">{}</ul>"#,
        prose(&finding.evidence),
        inputs.into_iter().chain(incurable).chain(cures).collect::<String>()
    );
    section("wide finding", &format!("Cause: {}", finding.cause), &body)
}

fn histories(study: &Study, slow: &Trial) -> String {
    let series = |name: String, trial: &Trial| Series {
        name,
        values: trial.residuals.iter().copied().map(Some).collect(),
    };
    let others = study.steps.iter().enumerate().filter(|&(at, _)| at != study.slowest);
    let others = others
        .filter_map(|(_, (_, spectrum))| Some(series(String::new(), spectrum.solve.as_ref()?)));
    let cures = study.findings.iter().flat_map(|finding| &finding.cures).take(3);
    let cures = cures.map(|cure| series(cure.set.join(" "), &cure.trial));
    let all: Vec<_> = others
        .chain([series(format!("as given: {}", words::outcome(slow)), slow)])
        .chain(cures)
        .collect();
    section("histories", "Relative residual", &chart::lines(&all, "iteration", true))
}

fn modes(spectrum: &Spectrum) -> String {
    let view = spectrum.points().and_then(|points| View::new(&points));
    let figures = spectrum.modes.iter().take(MOST_PICTURES).map(|mode| {
        let picture = match view.as_ref().zip(spectrum.amplitudes(mode)) {
            Some((view, amplitudes)) => view.draw(&amplitudes),
            None => picture::of(spectrum, mode),
        };
        let value = words::eigenvalue(&spectrum.eigenvalues[mode.index]);
        format!("<figure>{picture}<figcaption>{value}</figcaption></figure>")
    });
    let (class, note) = match &view {
        Some(view) => ("modes placed", format!(r#"<p class="note">{}</p>"#, view.note())),
        None => ("modes", String::new()),
    };
    let figures = figures.collect::<String>();
    section("wide", "The modes", &format!(r#"<div class="{class}">{figures}</div>{note}"#))
}

fn sequence(study: &Study) -> String {
    let series = |name: &str, value: &dyn Fn(&Spectrum) -> Option<f64>| Series {
        name: name.into(),
        values: study.steps.iter().map(|(_, spectrum)| value(spectrum)).collect(),
    };
    let rank = |rank: usize| {
        let name = if rank == 0 { "the largest" } else { "" };
        series(name, &|spectrum| spectrum.eigenvalues.get(rank).map(|value| value.modulus()))
    };
    let moduli: Vec<_> = (0..study.spectrum().eigenvalues.len()).rev().map(rank).collect();
    let wide = moduli.iter().flat_map(|series| &series.values).any(|&modulus| modulus > Some(20.0));
    let mut html = section(
        "",
        "Moduli along the sequence",
        &chart::lines(&moduli, "position in the sequence", wide),
    );
    if study.steps.iter().any(|(_, spectrum)| spectrum.drift.is_some()) {
        let angles = [
            series("exact", &|spectrum| spectrum.drift.map(|drift| drift.exact_angle)),
            series("MGGB's estimate", &|spectrum| {
                spectrum.drift.map(|drift| drift.estimated_angle)
            }),
        ];
        html += &section(
            "angles",
            "Degrees from the basis that MGGB holds",
            &chart::lines(&angles, "position in the sequence", false),
        );
    }
    html + &section("wide", "The steps", &table(&words::drift(study)))
}

pub fn render(study: &Study) -> String {
    let (spectrum, name) = (study.spectrum(), escaped(&study.name));
    let mut summary = escaped(&study.headline);
    if study.is_sequence {
        summary = format!("The worst of {} is {summary}", counted(study.steps.len(), "step"));
    }
    summary.extend(words::cycle(spectrum).map(|cycle| format!(". The cycle: {cycle}")));

    let mut body = String::new();
    if let Some(slow) = &spectrum.solve {
        body.extend(study.findings.iter().map(|one| finding(one, slow)));
    }
    if let Some(text) = words::all_clear(spectrum).filter(|_| study.findings.is_empty()) {
        body += &section("wide clear", text, "");
    }
    body += &section(
        "",
        &format!("Eigenvalues of {}", words::operator(study.subject)),
        &chart::plane(study),
    );
    body.extend(spectrum.solve.iter().map(|slow| histories(study, slow)));
    body += &modes(spectrum);
    body += &section("wide", "Eigenvalues", &table(&words::eigenvalues(spectrum)));
    if !spectrum.predictions.is_empty() {
        body += &section("wide", "Predicted convergence", &table(&words::predictions(spectrum)));
    }
    if study.is_sequence {
        body += &sequence(study);
    }
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Spectrum of {name}</title>
<style>{STYLE}</style></head>
<body><header><h1>Spectrum of {name}</h1><p>{summary}.</p></header>
<main>{body}</main></body></html>
"#
    )
}

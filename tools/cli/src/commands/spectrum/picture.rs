//! A mode without coordinates as a picture: on its grid if it has one, and along the rows otherwise.

use vcycle::diagnosis::{Mode, Spectrum};

/// The most pixels along a side, and the most bars of a profile.
const DETAIL: usize = 120;

pub fn of(spectrum: &Spectrum, mode: &Mode) -> String {
    let vector = spectrum.vectors.column(mode.index);
    let largest = vector.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    match spectrum.properties.grid.map(|grid| grid.points()) {
        Some([width, height, _]) if width > 1 && height > 1 => {
            let layer = mode.peaks.first().map_or(0, |row| row / (width * height));
            let values = &vector[layer * width * height..][..width * height];
            let data = base64(&bitmap(values, [width, height], largest));
            format!(
                r#"<img alt="The mode on the grid, in the plane of its peak" src="data:image/bmp;base64,{data}">"#
            )
        }
        _ => profile(vector, largest),
    }
}

/// The least and the greatest value in each stretch of rows.
fn profile(vector: &[f64], largest: f64) -> String {
    let stretches = vector.chunks(vector.len().div_ceil(DETAIL));
    let width = 120.0 / stretches.len() as f64;
    let bar = |(at, stretch): (usize, &[f64])| {
        let [low, high] = [f64::min, f64::max]
            .map(|pick| 40.0 - 38.0 * stretch.iter().copied().fold(0.0, pick) / largest);
        format!("M{:.2} {low:.1}V{high:.1}", (at as f64 + 0.5) * width)
    };
    let bars: String = stretches.enumerate().map(bar).collect();
    format!(
        r#"<svg viewBox="0 0 120 80" role="img" aria-label="The mode along the rows"><path class="grid" d="M0 40H120"/><path class="bars" stroke-width="{width:.2}" d="{bars}"/></svg>"#
    )
}

/// Red, green and blue for a value from −1 to 1: blue below zero, and red above.
pub fn colour(value: f64) -> [u8; 3] {
    let full = if value < 0.0 { [33.0, 102.0, 172.0] } else { [178.0, 24.0, 43.0] };
    full.map(|channel: f64| (247.0 + (channel - 247.0) * value.abs()) as u8)
}

/// A 24-bit BMP file. Its rows run upwards, as y does.
fn bitmap(values: &[f64], [width, height]: [usize; 2], largest: f64) -> Vec<u8> {
    // An odd stride does not turn a checkerboard into a constant.
    let [across, up] = [width, height].map(|side| side.div_ceil(DETAIL) | 1);
    let mut pixels = Vec::new();
    for row in values.chunks(width).step_by(up) {
        for value in row.iter().step_by(across).map(|value| value / largest) {
            pixels.extend(colour(value).into_iter().rev());
        }
        pixels.resize(pixels.len().next_multiple_of(4), 0);
    }
    let (columns, rows, planes_and_depth) =
        (width.div_ceil(across), height.div_ceil(up), 1 | 24 << 16);
    let header = [
        54 + pixels.len(),
        0,
        54,
        40,
        columns,
        rows,
        planes_and_depth,
        0,
        pixels.len(),
        0,
        0,
        0,
        0,
    ];
    let header = header.into_iter().flat_map(|field| (field as u32).to_le_bytes());
    b"BM".iter().copied().chain(header).chain(pixels).collect()
}

fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let group = |three: &[u8]| {
        let bits = three
            .iter()
            .zip([16, 8, 0])
            .map(|(&byte, shift)| usize::from(byte) << shift)
            .sum::<usize>();
        [0, 1, 2, 3].map(|k| {
            if k > three.len() { '=' } else { char::from(DIGITS[bits >> (18 - 6 * k) & 63]) }
        })
    };
    bytes.chunks(3).flat_map(group).collect()
}

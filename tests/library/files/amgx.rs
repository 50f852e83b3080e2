//! Matrix Market with AMGX's additions.

use super::*;

/// The sample matrix between an AMGX line with these words and what is appended.
fn system(words: &str, appended: &str) -> String {
    let entries = entries(|i, j, a| format!("{i} {j} {a}"));
    format!("{BANNER}%%AMGX {words}\n4 4 11\n{entries}{appended}")
}

#[test]
fn vectors_may_follow_with_or_without_their_lengths() {
    for (words, appended) in [
        ("rhs", "1.5\n-2\n0.125\n4\n"),
        ("1 1 sorted rhs", "4\n1.5\n-2\n0.125\n4"),
        ("rhs solution", "\n% b\n1.5 -2 0.125 4\n% x\n0 0\n0 0\n"),
        ("solution rhs", "4\n1.5\n-2\n0.125\n4\n4\n9\n9\n9\n9\n"),
    ] {
        let text = system(words, appended);
        for text in [text.replace('\n', "\r\n"), text.replace('.', ","), text.to_uppercase(), text]
        {
            let file = matrix(&text).unwrap();
            assert_eq!(dense(&file.matrix), MATRIX);
            assert_eq!(file.rhs.unwrap().vectors.values(), RHS, "{text}");
            assert!(file.warnings.is_empty() && file.block_size.is_none(), "{text}");
        }
    }
    assert_eq!(matrix(system("solution", "1 2 3 4")).unwrap().rhs, None);
}

#[test]
fn the_line_gives_the_block_size_and_the_first_index() {
    assert_eq!(matrix(system("2 2", "")).unwrap().block_size, Some(2));
    assert_eq!(matrix(system("2 1", "")).unwrap().block_size, None);
    let entries = entries(|i, j, a| format!("{} {} {a}", i - 1, j - 1));
    let file = matrix(format!("{BANNER}%%NVAMG base0\n4 4 11\n{entries}")).unwrap();
    assert_eq!(dense(&file.matrix), MATRIX);
}

#[test]
fn complex_values_have_two_numbers_and_a_length_has_one() {
    let banner = BANNER.replace("real", "complex");
    let file = matrix(banner + "%%AMGX diagonal rhs\n1 1 0\n1 2\n1\n3 4\n").unwrap();
    assert_eq!(dense(&file.matrix), [[1.0, -2.0], [2.0, 1.0]]);
    assert_eq!(file.rhs.unwrap().vectors.values(), [3.0, 4.0]);
}

#[test]
fn the_entries_may_end_in_any_block_of_a_large_file() {
    let rows = 60_000;
    let entries: String = (1..=rows).map(|i| format!("{i} {i} 2\n")).collect();
    let rhs: String = (0..rows).map(|i| format!("{i}.5\n")).collect();
    let text = format!("{BANNER}%%AMGX rhs\n{rows} {rows} {rows}\n{entries}{rhs}");
    let read = matrix(&text).unwrap().rhs.unwrap().vectors;
    assert!(read.values().iter().copied().eq((0..rows).map(|i| i as f64 + 0.5)));
    assert_eq!(matrix(text + "end\n").unwrap_err().line(), Some(2 * rows + 4));
}

#[test]
fn what_does_not_match_the_line_is_named() {
    for (text, words) in [
        (system("rhs", "1\n2\n3\n"), "4 numbers after the entries, and there are 3"),
        (system("rhs", "1\n2\n3\n4\n5\n"), "1 is not the length 4"),
        (system("diagonal", ""), "and there are 0"),
        (system("2 1 diagonal", "1 2 3 4"), "blocks of 2 × 1"),
        ("%%NVAMGBinary\n\u{1}\0\0\0".into(), "AMGX's binary"),
    ] {
        let error = matrix(text).unwrap_err();
        assert!(error.cause().contains(words), "{error}");
    }
    for (text, words) in [
        (system("rhs", ""), "none follows"),
        (system("rhs", "4\n1\n2\n3\n"), "cut short"),
        (system("colored", ""), "`colored`"),
    ] {
        assert!(matrix(text).unwrap().warnings[0].contains(words), "{words}");
    }
}
